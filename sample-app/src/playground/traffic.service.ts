import { Injectable, Logger, type OnModuleDestroy } from '@nestjs/common';
import { FilmsService, shortFilm, type FilmDetails } from '../films/films.service.js';

const TICK_MS = 10;
/** Five calls a second, or a hundred in a rush. */
const TICKS_PER_CALL = 20;
const MOST_TICKS = 60_000;
const MOST_KEPT = 40;

/** Plays the catalogue's visitors: they stop after ten minutes. */
@Injectable()
export class TrafficService implements OnModuleDestroy {
  /** The latest answers, oldest first. */
  readonly answers: FilmDetails[] = [];
  rush = false;
  private readonly logger = new Logger(TrafficService.name);
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly films: FilmsService) {}

  get running(): boolean {
    return this.timer !== undefined;
  }

  start(): void {
    const films = this.films.list();
    let [ticks, calls] = [0, 0];
    this.timer ??= setInterval(() => {
      if (++ticks === MOST_TICKS) this.stop();
      if (!this.rush && ticks % TICKS_PER_CALL !== 0) return;
      const id = this.rush ? shortFilm(calls++) : films[calls++ % films.length]!.id;
      this.visit(id).catch((error: unknown) => this.logger.error(error));
    }, TICK_MS);
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  onModuleDestroy(): void {
    this.stop();
  }

  private async visit(filmId: string): Promise<void> {
    this.answers.push(await this.films.details(filmId));
    if (this.answers.length > MOST_KEPT) this.answers.shift();
  }
}
