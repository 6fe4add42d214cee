import { IDLE_DEADLINES, TRAFFIC } from './tuning.js';

/** What this replica asks of the upstream. These are facts, so they outlast a reset. */
export class Traffic {
  /** Attempts that are running, also those whose call has given up on them. */
  inFlight = 0;
  begun = 0;
  private calls = 0;
  private askedAt = -Infinity;
  private gapMs = 0;

  constructor(private readonly bounds: { readonly deadline: number }) {}

  /** Whether calls are so few that any queue at the upstream is mostly other replicas'. */
  get light(): boolean {
    return this.gapMs * TRAFFIC.few > this.bounds.deadline;
  }

  isIdle(now: number): boolean {
    return now - this.askedAt > IDLE_DEADLINES * this.bounds.deadline;
  }

  asked(now: number): void {
    const gapMs = Math.min(now - this.askedAt, this.bounds.deadline);
    this.gapMs += (gapMs - this.gapMs) / Math.min(++this.calls, TRAFFIC.memory);
    this.askedAt = now;
  }
}
