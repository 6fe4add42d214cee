import type { CallFrame } from '../call/call-frame.js';

/** A stream's result is its first value. Its last one often says how it ended, so a breaker judges that too. */
const lastValues = new WeakMap<object, { readonly value: unknown }>();

/** For a stream that has ended after more than one value. */
export function noteLastValue({ call }: CallFrame, value: unknown): void {
  lastValues.set(call, { value });
}

export const lastValueOf = ({ call }: CallFrame): { readonly value: unknown } | undefined => lastValues.get(call);
