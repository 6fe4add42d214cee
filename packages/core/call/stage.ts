import type { CallFrame } from './call-frame.js';

/** The rest of a pipeline. It never throws: every failure is a rejection. */
export type Step = (frame: CallFrame) => Promise<unknown>;

/** One policy's part in a pipeline, much like an interceptor. Like a {@link Step}, it never throws. */
export interface Stage {
  run(frame: CallFrame, next: Step): Promise<unknown>;
}

/** What a {@link Recovery} returns when it has no fallback for the error. */
export const UNRECOVERED = Symbol('unrecovered');

export type Recovery = (error: unknown, frame: CallFrame) => unknown;
