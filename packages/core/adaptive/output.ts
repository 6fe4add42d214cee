import { LIMIT } from './tuning.js';

/**
 * Counts the answers under a limit. When calls become dearer, the limit shrinks to keep a latency that can no longer be
 * had, and so starves the upstream. That shows as answers that are both few and slow, for longer than a queue takes to go.
 */
export class Output {
  private period: { readonly since: number; answers: number } | undefined = undefined;
  private poorPeriods = 0;

  constructor(private bestPerMs: number) {}

  get hasFallen(): boolean {
    return this.poorPeriods >= LIMIT.poorPeriods;
  }

  /** A period lasts at least `shortestMs`. */
  count(now: number, shortestMs: number, slow: boolean): void {
    const period = (this.period ??= { since: now, answers: -1 });
    const lastedMs = now - period.since;
    const expected = Math.max(++period.answers, this.bestPerMs * lastedMs);
    if (expected < LIMIT.period || lastedMs < shortestMs) return;
    this.period = { since: now, answers: 0 };
    this.poorPeriods = slow && period.answers < LIMIT.fallen * expected ? this.poorPeriods + 1 : 0;
    // Halfway, so that one lucky period does not set the mark.
    this.bestPerMs = (this.bestPerMs + expected / lastedMs) / 2;
  }

  /** Something other than the limit has kept answers few. */
  interrupt(): void {
    this.period = undefined;
  }
}
