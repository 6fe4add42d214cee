import type { Timer } from '../time/clock.js';

/** How long a verdict may wait for a tail. An event stream may not end for hours. */
const VERDICT_WAIT_MS = 1000;

/** What a tail needs of a scheduler. */
export interface Timers {
  setTimer(callback: (stopped: boolean) => void, ms: number, keepAlive: boolean): Timer;
}

/** Why a tail ended before it was whole. */
export interface Break {
  readonly error: unknown;
}

/**
 * The part of a result that is still arriving when its call ends, such as the body of a response. Callbacks run in
 * the same turn as their cause, so a slot is free before whoever read or dropped the result makes another call.
 */
export class Tail {
  private ended = false;
  private broken: Break | undefined = undefined;
  private readonly onEnd: (() => void)[] = [];
  /** Undefined once the tail is no longer in use. */
  private onDisuse: (() => void)[] | undefined = [];

  constructor(readonly timers: Timers) {}

  /** It is whole, it broke, or its reader wants no more. The first such news counts. */
  end(broken?: Break): void {
    if (this.ended) return;
    this.ended = true;
    this.broken = broken;
    for (const callback of this.onEnd.splice(0)) callback();
    this.neglect();
  }

  /** Nobody is reading it, so it may never end. */
  neglect(): void {
    const callbacks = this.onDisuse ?? [];
    this.onDisuse = undefined;
    for (const callback of callbacks) callback();
  }

  /** Calls back once it has ended or is neglected. */
  afterUse(callback: () => void): void {
    if (this.onDisuse) this.onDisuse.push(callback);
    else callback();
  }

  /**
   * Calls `verdict` once: now, or if it is `patient`, at the end unless that is slow to come. A break after the verdict
   * goes to `late`.
   */
  judge(verdict: (broken: Break | undefined) => void, late: (broken: Break) => void, patient: boolean): void {
    if (this.ended) return verdict(this.broken);
    let timer: Timer | undefined;
    const stopWaiting = (): void => {
      timer = undefined;
      verdict(undefined);
    };
    this.onEnd.push(() => {
      timer?.cancel();
      if (timer) verdict(this.broken);
      else if (this.broken) late(this.broken);
    });
    if (patient) timer = this.timers.setTimer(stopWaiting, VERDICT_WAIT_MS, false);
    else stopWaiting();
  }
}
