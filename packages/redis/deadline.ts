import { systemClock, type Timer } from '../core/index.js';

const BRISK_ANSWERS = 16;
/** However the line moves, no command is awaited for longer than this many timeouts. */
export const MOST_TIMEOUTS = 4;

/** The commands of one store that are under way. */
export interface Line {
  readonly answered: number;
  readonly waiting: number;
}

export interface DeadlineListener {
  halfway(): void;
  expired(): void;
}

/**
 * The wait for one answer. It is timed in halves, so that a pause of this process, which uses up one, is not
 * taken for one of Redis. Nor is a burst of our own: a half in which the line ahead moved briskly does not count.
 */
export class Deadline {
  private readonly turn: number;
  private answered: number;
  private halves = 0;
  private excused = 0;
  private timer: Timer;

  constructor(
    private readonly line: Line,
    private readonly timeoutMs: number,
    private readonly listener: DeadlineListener,
  ) {
    this.answered = line.answered;
    this.turn = line.answered + line.waiting;
    this.timer = this.nextHalf();
  }

  cancel(): void {
    this.timer.cancel();
  }

  private nextHalf(): Timer {
    return systemClock.setTimer(() => this.check(), this.timeoutMs / 2, true);
  }

  private check(): void {
    const { answered } = this.line;
    const moving = this.answered < this.turn && answered - this.answered >= BRISK_ANSWERS;
    this.answered = answered;
    if (moving && this.excused < 2 * (MOST_TIMEOUTS - 1)) this.excused++;
    // Replies that have arrived are read before an immediate runs.
    else if (++this.halves === 2) return void setImmediate(() => this.listener.expired());
    else this.listener.halfway();
    this.timer = this.nextHalf();
  }
}
