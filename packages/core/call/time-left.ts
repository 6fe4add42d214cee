/** Something that runs out: a timer, or a call that has one. */
export interface TimeLeft {
  /** `Infinity` if there is no limit, or none any longer. */
  readonly timeLeftMs: number;
}

/** A property, since a `WeakMap` entry for each signal would slow the collector. */
const TIME_LEFT = Symbol.for('nestjs-seawall.timeLeft');

/** Has `signal` tell the guarded calls that it is passed to how long it is until it aborts. */
export function carryTimeLeft(signal: AbortSignal, source: TimeLeft): void {
  Object.defineProperty(signal, TIME_LEFT, { value: source });
}

export const timeLeftOn = (signal: AbortSignal): TimeLeft | undefined =>
  (signal as { [TIME_LEFT]?: TimeLeft })[TIME_LEFT];
