import type { Attempt } from './attempt.js';
import { LIMIT } from './tuning.js';

/** Times some attempts. They are picked as they begin, since those that end first are the quick ones. */
export class Sample {
  private readonly running = new Set<Attempt>();
  private first: Attempt | undefined = undefined;
  private last: Attempt | undefined = undefined;
  private answers = 0;
  private totalMs = 0;

  /** It takes `size` attempts, or those that begin within `spanMs`. */
  constructor(
    private readonly size: number,
    private readonly spanMs: number,
  ) {}

  /** Whether enough of the earliest attempts have ended for a first impression. */
  get hasStart(): boolean {
    const [oldest] = this.running;
    return this.answers >= LIMIT.fewest && (!oldest || oldest.number - this.first!.number >= LIMIT.fewest);
  }

  /** Whether it takes no more attempts, and those that it took have ended or had `graceMs` to. */
  isComplete(now: number, graceMs: number): boolean {
    return this.isClosed(now) && (this.running.size === 0 || now - this.last!.startedAt >= graceMs);
  }

  /** Of the answers, and of the attempts that have already been running for longer than those took. */
  meanMs(now: number): number {
    const agesMs = [...this.running].map(({ startedAt }) => now - startedAt);
    const overdueMs = agesMs.filter((ms) => ms > this.totalMs / this.answers);
    return overdueMs.reduce((sum, ms) => sum + ms, this.totalMs) / (this.answers + overdueMs.length);
  }

  began(attempt: Attempt): void {
    if (this.isClosed(attempt.startedAt)) return;
    this.first ??= attempt;
    this.last = attempt;
    this.running.add(attempt);
  }

  /** `ms` is undefined if there was no answer. */
  ended(attempt: Attempt, ms: number | undefined): void {
    if (!this.running.delete(attempt) || ms === undefined) return;
    this.answers++;
    this.totalMs += ms;
  }

  private isClosed(now: number): boolean {
    if (this.answers < LIMIT.fewest) return false;
    return this.last!.number - this.first!.number + 1 >= this.size || now - this.first!.startedAt >= this.spanMs;
  }
}
