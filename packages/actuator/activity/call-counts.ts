import { Injectable } from '@nestjs/common';
import { ObservedApp } from '../observed-app.js';
import type { PatternEvent } from './event-record.js';
import { PerInstance } from './per-instance.js';

const MINUTE = 60_000;

/** The events of one type: how many there have been and, where they have a duration, how long the calls took. */
class Count {
  count = 0;
  totalMs = 0;
  private minute = -Infinity;
  private longest = 0;
  private longestBefore = 0;

  /** The longest call of this minute and the one before. */
  longestMs(now: number): number {
    this.turnTo(now);
    return Math.max(this.longest, this.longestBefore);
  }

  time(durationMs: number, now: number): void {
    this.turnTo(now);
    this.totalMs += durationMs;
    if (durationMs > this.longest) this.longest = durationMs;
  }

  private turnTo(now: number): void {
    const minute = Math.floor(now / MINUTE);
    if (minute === this.minute) return;
    this.longestBefore = minute === this.minute + 1 ? this.longest : 0;
    this.longest = 0;
    this.minute = minute;
  }
}

/** One instance's events since start-up, over all its keys. Unlike a breaker's window, these never go down. */
export class InstanceCounts {
  private readonly byType = new Map<string, Count>();
  readonly count = (type: string): number => this.of(type).count;

  of(type: string): Count {
    let count = this.byType.get(type);
    if (!count) this.byType.set(type, (count = new Count()));
    return count;
  }

  observe(event: PatternEvent): void {
    const count = this.of(event.type);
    count.count++;
    if (event.durationMs !== undefined) count.time(event.durationMs, event.time);
  }
}

@Injectable()
export class CallCounts extends PerInstance<InstanceCounts> {
  constructor(app: ObservedApp) {
    super(app.wiring.registries, () => new InstanceCounts());
  }
}
