import { describeValue } from '../errors/text.js';
import { Call } from './call.js';
import type { Stage, Step } from './stage.js';
import type { CallContext, CallKey, ExecuteOptions, Policy } from './contract.js';
import { pipelineOf, runCall } from './pipeline.js';
import { CallFrame } from './call-frame.js';

const NO_ARGUMENTS: readonly unknown[] = [];

const notAFunction = (method: string, value: unknown): TypeError =>
  new TypeError(`${method}() takes a function that starts the work, but got ${describeValue(value)}.`);

/** Turns a {@link Stage} into a {@link Policy}. */
export abstract class Executor implements Policy {
  private pipeline: Step | undefined = undefined;

  /** @internal */
  abstract run(frame: CallFrame, next: Step): Promise<unknown>;

  /** @internal What `execute` runs through. */
  asStage(): Stage {
    return this;
  }

  execute<T, Recovered = never>(
    fn: (context: CallContext) => T | PromiseLike<T>,
    options?: ExecuteOptions<Recovered>,
  ): Promise<T | Recovered> {
    if (typeof fn !== 'function') return Promise.reject(notAFunction('execute', fn));
    const recover = options?.recover ?? undefined;
    if (recover !== undefined && typeof recover !== 'function') {
      return Promise.reject(new TypeError(`recover must be a function, but got ${describeValue(recover)}.`));
    }
    const call = new Call(fn, recover, options?.key, undefined, NO_ARGUMENTS);
    return this.startGuardedCall(call, options?.signal ?? undefined) as Promise<T | Recovered>;
  }

  decorate<This, Args extends unknown[], T>(
    fn: (this: This, ...args: Args) => T | PromiseLike<T>,
    { key }: { readonly key?: (...args: Args) => CallKey } = {},
  ): (this: This, ...args: Args) => Promise<T> {
    if (typeof fn !== 'function') throw notAFunction('decorate', fn);
    const start = this.startGuardedCall.bind(this);
    function guarded(this: This, ...args: Args): Promise<T> {
      try {
        return start(new Call(() => fn.apply(this, args), undefined, key?.(...args), this, args, fn)) as Promise<T>;
      } catch (error) {
        return Promise.reject(error);
      }
    }
    return Object.defineProperties(guarded, { name: { value: fn.name }, length: { value: fn.length } });
  }

  /** Named so that no member of a user's subclass takes its place. */
  private startGuardedCall(call: Call<CallFrame>, signal?: AbortSignal): Promise<unknown> {
    this.pipeline ??= pipelineOf([this.asStage()]);
    return runCall(this.pipeline, new CallFrame(call, signal !== undefined), signal);
  }
}
