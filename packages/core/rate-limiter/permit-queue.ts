import type { CallFrame } from '../call/call-frame.js';
import { LinkedList } from '../collections/linked-list.js';
import type { Timer } from '../time/clock.js';
import type { Scheduler, Waiter } from '../time/scheduler.js';

export interface Turn {
  at: number;
  /** Gives the permits reserved for this turn back. */
  readonly refund?: () => void;
}

/**
 * Calls waiting for permits that are already reserved, first in, first out. Turns are kept apart
 * from waiters: when a waiter leaves, those behind it move up, and it is the last turn that is freed.
 */
export class PermitQueue {
  private readonly waiters = new LinkedList<Waiter>();
  private readonly turns = new LinkedList<Turn>();
  private timer: Timer | undefined = undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly name: string,
  ) {}

  get size(): number {
    return this.waiters.size;
  }

  /** How many more calls may wait. */
  room(capacity: number): number {
    return this.scheduler.skipsWaits ? Infinity : Math.max(capacity - this.size, 0);
  }

  /** Whether a call has to join the queue, when its permits are due in `wait`. */
  delays(wait: number): boolean {
    return (wait > 0 || this.size > 0) && !this.scheduler.skipsWaits;
  }

  /** Whether such a call either need not wait or finds room. */
  accepts(wait: number, capacity: number): boolean {
    return !this.delays(wait) || this.size < capacity;
  }

  /** Resolves at the turn's time, or earlier if a call ahead gives up. */
  wait(frame: CallFrame, turn: Turn): Promise<void> {
    let entered = false;
    const waiting = this.scheduler.park(frame, this.name, (waiter) => {
      entered = true;
      const link = this.waiters.push(waiter);
      this.turns.push(turn);
      if (this.size === 1) this.arm();
      return (resumed) => {
        this.waiters.remove(link);
        if (!resumed) this.freeLastTurn();
      };
    });
    if (!entered) turn.refund?.();
    return waiting;
  }

  /** Brings turns forward, and never back. `earliest` is told how many turns come after the one in question. */
  hasten(earliest: (behind: number) => number): void {
    if (this.size === 0) return;
    for (let link = this.turns.last, behind = 0; link; link = link.previous, behind++) {
      link.value.at = Math.min(link.value.at, earliest(behind));
    }
    this.timer?.cancel();
    this.arm();
  }

  private freeLastTurn(): void {
    const last = this.turns.last!;
    this.turns.remove(last);
    last.value.refund?.();
    if (this.size === 0) this.timer?.cancel();
  }

  private arm(): void {
    const { clock } = this.scheduler;
    const { at } = this.turns.first!.value;
    this.timer = clock.setTimer(() => this.serve(Math.max(at, clock.now())), Math.max(at - clock.now(), 0), true);
  }

  private serve(now: number): void {
    while (this.turns.first && this.turns.first.value.at <= now) {
      this.turns.shift();
      this.waiters.first!.value.resume();
    }
    if (this.size > 0) this.arm();
  }
}
