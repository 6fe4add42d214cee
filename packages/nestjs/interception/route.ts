import { isObservable, lastValueFrom } from 'rxjs';
import { Call, isAbortSignal, runCall, Scope, type Recovery, type Step } from '../../core/index.js';
import { injected, recoveryOf } from '../fallbacks/fallback.js';
import type { GuardedMethod } from '../model/class-model.js';
import type { Method } from '../model/signature.js';
import { isOverrideRunning, runOverride } from './overrides.js';

export type Body = (scope: Scope) => unknown;

/** Where the caller expects a Promise, an Observable stands for its last value. */
export function asPromised(result: unknown): unknown {
  return isObservable(result) ? lastValueFrom(result, { defaultValue: undefined }) : result;
}

function bodyOf({ member }: GuardedMethod, original: Method): Body {
  const injections = [...member.signature.injections];
  if (injections.length === 0) return ({ call }) => Reflect.apply(original, call.self, call.args);
  return (scope) => {
    const args = [...scope.call.args];
    for (const [position, injection] of injections) args[position] = injected(injection, scope);
    return Reflect.apply(original, scope.call.self, args);
  };
}

/** The way from one wrapper, through one host's policies, to the method's body. */
export class Route {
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
    private readonly connect: (route: Route, scope: Scope) => Promise<unknown>,
    /** A subclass overrides this wrapper's method, so it is only reached through `super`. */
    private readonly overridden = false,
  ) {
    const { signature, overrides } = method.member;
    const body = bodyOf(method, original);
    this.body = overrides ? (scope) => runOverride(method, scope.call.self, () => body(scope)) : body;
    const recovery = (this.recovery = recoveryOf(method.member.label, method.fallbacks));
    this.promisedBody = signature.returns === 'promise' ? this.body : (scope) => asPromised(this.body(scope));
    this.promisedRecovery = recovery && ((error, scope) => asPromised(recovery(error, scope)));
    this.signalPosition = [...signature.injections].find(([, injection]) => injection === 'Signal')?.[0] ?? -1;
    this.disconnect();
  }

  /** Makes the next call ask for a new pipeline. */
  disconnect(): void {
    this.step = (scope) => this.connect(this, scope);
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

  /** Makes the scope of a call. `cancellable` is for callers that may cancel it without a signal. */
  open(
    self: unknown,
    args: readonly unknown[],
    body: Body,
    recovery: Recovery | undefined,
    cancellable: boolean,
  ): Scope {
    return new Scope(new Call(body, recovery, undefined, self, args), cancellable || this.signalIn(args) !== undefined);
  }

  run(scope: Scope): Promise<unknown> {
    return runCall(this.step, scope, this.signalIn(scope.call.args));
  }

  /** Schedulers and transports pass arguments of their own, so anything but a signal is simply replaced. */
  private signalIn(args: readonly unknown[]): AbortSignal | undefined {
    const given = this.signalPosition < 0 ? undefined : args[this.signalPosition];
    return isAbortSignal(given) ? given : undefined;
  }
}
