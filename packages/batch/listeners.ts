import { isRecord, nearestName, quote } from '../core/index.js';
import type { StepProgress } from './counts.js';
import type { Skip } from './skips.js';

/** Methods are awaited, outside any transaction. One that fails is reported and changes nothing. */
export interface StepListener<In = unknown, Out = In> {
  /** Once for each skipped record, in the input's order, after the commit that leaves it out. */
  onSkip?(skip: Skip<In, Out>): unknown;
  /** Like `onSkip`, for a record that could not be read. */
  onSkipInRead?(error: unknown): unknown;
  /** Like `onSkip`, for an item that the processor failed on. */
  onSkipInProcess?(item: In, error: unknown): unknown;
  /** Like `onSkip`, for an output that the writer failed on. */
  onSkipInWrite?(item: Out, error: unknown): unknown;
  /** After each commit and its skips. */
  onProgress?(progress: StepProgress): unknown;
  /** After a transaction has failed, and before the step retries, scans, skips or stops. */
  onRollback?(error: unknown): unknown;
}

const HOOKS = ['onSkip', 'onSkipInRead', 'onSkipInProcess', 'onSkipInWrite', 'onProgress', 'onRollback'] as const;

/** Why `value` would not work as a listener, if there is a reason. */
export function listenerProblem(value: unknown): string | undefined {
  const expected = `expected an object with any of the methods ${HOOKS.join(', ')}`;
  if (!isRecord(value)) return expected;
  const stray = Object.keys(value).find((key) => /^on[A-Z]/.test(key) && !HOOKS.some((hook) => hook === key));
  if (stray) return `${quote(stray)} would never be called; the nearest is ${nearestName(stray, HOOKS)}`;
  const given = HOOKS.map((hook) => value[hook]).filter((each) => each !== undefined);
  return given.length > 0 && given.every((each) => typeof each === 'function') ? undefined : expected;
}

/** Tells a step's listeners what has happened. */
export class Audience<In, Out> {
  constructor(
    private readonly listeners: readonly StepListener<In, Out>[],
    private readonly report: (culprit: string, error: unknown) => void,
  ) {}

  async committed(skips: readonly Skip<In, Out>[], progress: StepProgress): Promise<void> {
    for (const skip of skips) {
      const { error } = skip;
      await this.tell('onSkip', (each) => each.onSkip?.(skip));
      if (skip.phase === 'read') await this.tell('onSkipInRead', (each) => each.onSkipInRead?.(error));
      else if (skip.phase === 'write')
        await this.tell('onSkipInWrite', (each) => each.onSkipInWrite?.(skip.item, error));
      else await this.tell('onSkipInProcess', (each) => each.onSkipInProcess?.(skip.item, error));
    }
    await this.tell('onProgress', (each) => each.onProgress?.(progress));
  }

  rolledBack(error: unknown): Promise<void> {
    return this.tell('onRollback', (each) => each.onRollback?.(error));
  }

  private async tell(hook: keyof StepListener, notify: (listener: StepListener<In, Out>) => unknown): Promise<void> {
    for (const listener of this.listeners) {
      try {
        await notify(listener);
      } catch (error) {
        this.report(`a listener's ${hook}`, error);
      }
    }
  }
}
