import type { CallFrame } from '../call/call-frame.js';
import { ResilienceShutdownError, TimeLimitExceededError } from '../errors/errors.js';
import { captureCaller, withCallerTrace } from '../policy/caller-trace.js';
import type { Scheduler } from '../time/scheduler.js';

export interface TimeLimit {
  readonly timeoutDuration: number;
  readonly cancelRunningFuture: boolean;
  readonly writableStackTraceEnabled?: boolean | undefined;
}

/** Starts a part of the call that is cancelled when its time is up. Cancel its `timer` once that part has ended. */
export function limitTime(
  frame: CallFrame,
  owner: { readonly name: string; readonly label: string; readonly scheduler: Scheduler },
  { timeoutDuration, cancelRunningFuture, writableStackTraceEnabled: traced }: TimeLimit,
): CallFrame {
  if (traced) captureCaller(frame.call);
  const limited = frame.fork(true);
  const expire = (stopped: boolean): void => {
    if (stopped) return limited.abortCall(new ResilienceShutdownError(owner.name));
    const error = new TimeLimitExceededError(owner.name, timeoutDuration, owner.label);
    limited.cancel(traced ? withCallerTrace(error, frame.call) : error, cancelRunningFuture ? 'timeout' : 'overrun');
  };
  const timer = (limited.timer = owner.scheduler.setTimer(expire, timeoutDuration, true));
  if (cancelRunningFuture) limited.deadline = timer;
  return limited;
}
