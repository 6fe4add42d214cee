import type { Clock, Timer } from '../time/clock.js';

/**
 * Time without the pauses of this process. A blocked event loop or a frozen instance makes every call in flight late
 * at once, through no fault of the upstream. So a timer ticks while calls are in flight, and an overdue tick is a pause.
 */
export class AwakeTime {
  /** All pauses so far. */
  pausedMs = 0;
  private timer: Timer | undefined = undefined;
  private dueAt = Infinity;
  private tickMs = 0;
  private watchedAt = 0;

  constructor(private readonly clock: Clock) {}

  now(): number {
    const now = this.clock.now();
    // Other callbacks may run before the overdue tick does.
    if (now > this.dueAt + this.tickMs) {
      this.pausedMs += now - this.dueAt;
      this.dueAt = now;
    }
    return now - this.pausedMs;
  }

  /** An attempt has begun, to which a pause of more than twice `tickMs` would matter. */
  watch(now: number, tickMs: number): void {
    this.tickMs = tickMs;
    this.watchedAt = now;
    if (this.dueAt > now + this.pausedMs + 2 * tickMs) this.tickIn(now, tickMs);
  }

  /** No attempt is in flight. */
  rest(): void {
    this.timer?.cancel();
    this.dueAt = Infinity;
  }

  private tickIn(now: number, ms: number): void {
    this.timer?.cancel();
    this.dueAt = now + this.pausedMs + ms;
    this.timer = this.clock.setTimer(this.tick, ms, false);
  }

  /** The older the youngest attempt is, the longer a pause must be to matter. */
  private readonly tick = (): void => {
    const now = this.now();
    this.tickIn(now, Math.max(this.tickMs, (now - this.watchedAt) / 4));
  };
}
