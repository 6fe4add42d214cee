import { Injectable, Logger, type OnModuleDestroy } from '@nestjs/common';
import { FilmsService, shortFilm, type FilmDetails } from '../films/films.service.js';

const TICK_MS = 10;
/** Five calls a second, or a hundred in a rush. */
const TICKS_PER_CALL = 20;
const MOST_TICKS = 60_000;
const MOST_KEPT = 40;

/** How many visitors have had an answer, and how many of those got the live cast. */
export interface Tally {
  visitors: number;
  live: number;
  /** How long they have waited, added up. */
  waitedMs: number;
}

const emptyTally = (): Tally => ({ visitors: 0, live: 0, waitedMs: 0 });

/** Plays the catalogue's visitors: they stop after ten minutes. */
@Injectable()
export class TrafficService implements OnModuleDestroy {
  /** The latest answers, oldest first. */
  readonly answers: FilmDetails[] = [];
  tally = emptyTally();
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

  /** Starts a new tally, which leaves out the visitors who are still waiting. */
  countAfresh(): void {
    this.tally = emptyTally();
  }

  onModuleDestroy(): void {
    this.stop();
  }

  private async visit(filmId: string): Promise<void> {
    const { tally } = this;
    const start = performance.now();
    const answer = await this.films.details(filmId);
    tally.visitors++;
    tally.waitedMs += performance.now() - start;
    if (answer.cast.source === 'live') tally.live++;
    this.answers.push(answer);
    if (this.answers.length > MOST_KEPT) this.answers.shift();
  }
}
