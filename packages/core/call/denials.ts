// A hedged call may end with another attempt's error, or with a timeout, after one attempt had a `permanent` failure.
// A cache further out must hear of that failure all the same, or it would give a stale value to someone who was refused.
import type { CallFrame } from './call-frame.js';

const denied = new WeakSet<CallFrame['call']>();

export function noteDenial({ call }: CallFrame): void {
  denied.add(call);
}

/** Whether an attempt of the frame's call had a `permanent` failure, which its outcome may not show. */
export const wasDenied = ({ call }: CallFrame): boolean => denied.has(call);
