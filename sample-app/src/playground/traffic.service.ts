import { Injectable, Logger, type OnModuleDestroy } from '@nestjs/common';
import { FilmsService, type FilmDetails } from '../films/films.service.js';

const EVERY_MS = 200;
const MOST_CALLS = 3000;
const MOST_KEPT = 40;

/** Plays the catalogue's visitors: five calls a second, for ten minutes at most. */
@Injectable()
export class TrafficService implements OnModuleDestroy {
  /** The latest answers, oldest first. */
  readonly answers: FilmDetails[] = [];
  private readonly logger = new Logger(TrafficService.name);
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly films: FilmsService) {}

  get running(): boolean {
    return this.timer !== undefined;
  }

  start(): void {
    const films = this.films.list();
    let calls = 0;
    this.timer ??= setInterval(() => {
      this.visit(films[calls % films.length]!.id).catch((error: unknown) => this.logger.error(error));
      if (++calls === MOST_CALLS) this.stop();
    }, EVERY_MS);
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
