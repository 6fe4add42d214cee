import { isObservable, Subject, takeUntil, type Observable, type Subscriber, type TeardownLogic } from 'rxjs';
import { UNRECOVERED, type Scope } from '../../core/index.js';
import type { Body, Route } from './route.js';

const unsubscribed = (): unknown => new DOMException('The subscriber unsubscribed', 'AbortError');

/**
 * One call of an Observable method. To the policies each attempt is a Promise that settles when its
 * stream ends; meanwhile the values go straight to the subscriber.
 */
export class Relay {
  private readonly scope: Scope;
  private outcome!: Promise<unknown>;
  private subscriber: Subscriber<unknown> | undefined;
  /** Subscribes to a stream that came before the subscriber did. */
  private onAttach: (() => void) | undefined;
  /** The call's result is a value that has not gone out yet. */
  private owed = false;
  /** What unsubscribing does, once values have gone out; before that it aborts the call. */
  private leave: (() => void) | undefined;

  /** `inspect` sees what the body or a fallback returned, and may give something else in its place. */
  constructor(
    private readonly route: Route,
    self: unknown,
    args: readonly unknown[],
    body: Body = route.body,
    inspect: (result: unknown) => unknown = (result) => result,
  ) {
    const { recovery } = route;
    this.scope = route.open(
      self,
      args,
      (scope) => this.forward(inspect(body(scope)), scope),
      recovery &&
        ((error, scope) => {
          const result = recovery(error, scope);
          return result === UNRECOVERED ? result : this.forward(inspect(result), scope);
        }),
      true,
    );
  }

  start(): Promise<unknown> {
    return (this.outcome = this.route.run(this.scope));
  }

  /** Starts the call if it has not been started. */
  attach(subscriber: Subscriber<unknown>): TeardownLogic {
    this.subscriber = subscriber;
    // Added first, because a synchronous stream may be unsubscribed from before this method returns.
    subscriber.add(() => (this.leave ? this.leave() : this.abort()));
    this.onAttach?.();
    (this.outcome ?? this.start()).then(
      (result) => {
        this.leave = () => undefined;
        if (this.owed) subscriber.next(result);
        subscriber.complete();
      },
      (error: unknown) => {
        this.leave = () => undefined;
        subscriber.error(error);
      },
    );
  }

  abort(): void {
    this.scope.cancel(unsubscribed());
  }

  private forward(result: unknown, scope: Scope): unknown {
    this.owed = !isObservable(result);
    if (!isObservable(result)) return result;
    return new Promise((resolve, reject) => {
      this.onAttach = undefined;
      if (this.subscriber) return this.pump(result, scope, resolve, reject);
      this.onAttach = () => this.pump(result, scope, resolve, reject);
      scope.teardown = () => resolve(undefined);
    });
  }

  /**
   * The first value is held for a microtask. If the stream ends with it, as an HTTP response does, it
   * is treated like a Promise's result: judged and recorded, with every permit returned, before the
   * subscriber sees it. Otherwise `firstValueFrom` would move on while the call still held its slot.
   */
  private pump(
    source: Observable<unknown>,
    scope: Scope,
    resolve: (last: unknown) => void,
    reject: (error: unknown) => void,
  ): void {
    if (scope.cancelled) return resolve(undefined);
    const subscriber = this.subscriber!;
    const stop = new Subject<void>();
    let state: 'waiting' | 'holding' | 'flowing' | 'ended' = 'waiting';
    let last: unknown;
    const release = (): void => {
      if (state !== 'holding') return;
      if (scope.call.wouldRetry?.(last) && !scope.call.exhaustedOnly) return stop.next();
      state = 'flowing';
      scope.call.exhaustedOnly = true;
      // Taking some values and leaving is a success, though the work behind them must stop.
      this.leave = () => {
        scope.onCancel = undefined;
        if (state === 'flowing') scope.cancel(unsubscribed());
      };
      subscriber.next(last);
    };
    scope.teardown = () => stop.next();
    source.pipe(takeUntil(stop)).subscribe({
      next: (value) => {
        release();
        if (state === 'ended') return;
        last = value;
        if (state === 'flowing') return subscriber.next(value);
        state = 'holding';
        void Promise.resolve().then(release);
      },
      error: (error: unknown) => {
        release();
        if (state === 'ended') return;
        state = 'ended';
        this.leave = undefined;
        reject(error);
      },
      complete: () => {
        this.owed = state === 'holding';
        state = 'ended';
        resolve(last);
      },
    });
  }
}
