import { isObservable, lastValueFrom } from 'rxjs';
import { Call, isAbortSignal, runCall, CallFrame, type Recovery, type Step } from '../../core/index.js';
import { injected, recoveryOf } from '../fallbacks/fallback.js';
import type { GuardedMethod } from '../model/guarded-method.js';
import type { Method } from '../model/signature.js';
import type { Provenance } from './provenance.js';
import { isOverrideRunning, runOverride } from './overrides.js';

export type Body = (frame: CallFrame) => unknown;

/** Where the caller expects a Promise, an Observable stands for its last value. */
export function asPromised(result: unknown): unknown {
  return isObservable(result) ? lastValueFrom(result, { defaultValue: undefined }) : result;
}

function bodyOf({ member }: GuardedMethod, original: Method): Body {
  const injections = [...member.signature.injections];
  if (injections.length === 0) return ({ call }) => Reflect.apply(original, call.self, call.args);
  return (frame) => {
    const args = [...frame.call.args];
    for (const [position, injection] of injections) args[position] = injected(injection, frame);
    return Reflect.apply(original, frame.call.self, args);
  };
}

/** What a bound method needs of the source of its policies. */
export interface MethodSource {
  /** Runs a call on a method that has no pipeline yet, and gives the method one if it can. */
  connect(bound: BoundMethod, frame: CallFrame): Promise<unknown>;
  provenanceOf(self: unknown): Provenance;
}

/** The way from one wrapper, through one source's policies, to the method's body. */
export class BoundMethod {
  /** The pipeline, or until there is one, a step that gets it. */
  step!: Step;
  readonly body: Body;
  readonly recovery: Recovery | undefined;
  /** The same two, for a call that returns a Promise. */
  readonly promisedBody: Body;
  readonly promisedRecovery: Recovery | undefined;
  private readonly signalPosition: number;

  constructor(
    readonly method: GuardedMethod,
    readonly original: Method,
    readonly source: MethodSource,
    /** A subclass overrides this wrapper's method, so it is only reached through `super`. */
    readonly overridden = false,
  ) {
    const { signature, overrides } = method.member;
    const body = bodyOf(method, original);
    this.body = overrides ? (frame) => runOverride(method, frame.call.self, () => body(frame)) : body;
    const recovery = (this.recovery = recoveryOf(method.member.label, method.fallbacks));
    this.promisedBody = signature.returns === 'promise' ? this.body : (frame) => asPromised(this.body(frame));
    this.promisedRecovery = recovery && ((error, frame) => asPromised(recovery(error, frame)));
    this.signalPosition = [...signature.injections].find(([, injection]) => injection === 'Signal')?.[0] ?? -1;
    this.disconnect();
  }

  /** Makes the next call ask for a new pipeline. */
  disconnect(): void {
    this.step = (frame) => this.source.connect(this, frame);
  }

  /** Whether this is a `super` call from an override, which the policies are already around. */
  isInsideOverride(self: unknown): boolean {
    return this.overridden && isOverrideRunning(this.method, self);
  }

  /** Calls the method with no policy around it, nor around its `super` calls. */
  callBare(self: unknown, args: readonly unknown[]): unknown {
    const call = (): unknown => Reflect.apply(this.original, self, args);
    return this.method.member.overrides ? runOverride(this.method, self, call) : call();
  }

  /** Makes the frame of a call. `cancellable` is for callers that may cancel it without a signal. */
  open(
    self: unknown,
    args: readonly unknown[],
    body: Body,
    recovery: Recovery | undefined,
    cancellable: boolean,
  ): CallFrame {
    return new CallFrame(
      new Call(body, recovery, undefined, self, args, this),
      cancellable || this.signalIn(args) !== undefined,
    );
  }

  run(frame: CallFrame): Promise<unknown> {
    return runCall(this.step, frame, this.signalIn(frame.call.args));
  }

  /** Schedulers and transports pass arguments of their own, so anything but a signal is simply replaced. */
  private signalIn(args: readonly unknown[]): AbortSignal | undefined {
    const given = this.signalPosition < 0 ? undefined : args[this.signalPosition];
    return isAbortSignal(given) ? given : undefined;
  }
}
