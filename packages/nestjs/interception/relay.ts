import { setImmediate as nextTurn } from 'node:timers/promises';
import { types } from 'node:util';
import { from, isObservable, Subject, takeUntil, type Observable, type Subscriber, type TeardownLogic } from 'rxjs';
import { UNRECOVERED, type Recovery, type Scope } from '../../core/index.js';
import { isAsyncGenerator } from '../model/signature.js';
import type { Body, Route } from './route.js';

const unsubscribed = (): unknown => new DOMException('The subscriber unsubscribed', 'AbortError');

/**
 * A call that is unsubscribed from returns its permits a few microtasks later. A call that `switchMap` or
 * `firstValueFrom` starts in its place waits for that, or a full bulkhead would refuse it.
 */
const windingDown = new WeakMap<Route, Promise<unknown>>();

/**
 * One call of an Observable method. To the policies each attempt is a Promise that settles when its
 * stream ends, with its first value; meanwhile the values go straight to the subscriber.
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
  /** An attempt whose stream the subscriber cut short. Its signal aborts once its success is recorded. */
  private cutShort: Scope | undefined;
  private ended = false;
  private onEnd: ((value?: unknown) => void) | undefined;

  /** `inspect` sees what the body or a fallback returned, and may give something else in its place. */
  constructor(
    private readonly route: Route,
    self: unknown,
    args: readonly unknown[],
    body: Body = route.body,
    inspect: (result: unknown) => unknown = (result) => result,
  ) {
    const { recovery } = route;
    const attempt: Body = (scope) => this.forward(inspect(body(scope)), scope, true);
    const recover: Recovery = (error, scope) => {
      const result = recovery!(error, scope);
      const forward = (given: unknown): unknown =>
        this.forward(
          inspect(route.method.kind === 'observable' && isAsyncGenerator(given) ? from(given) : given),
          scope,
          false,
        );
      if (result === UNRECOVERED) return result;
      return types.isPromise(result) ? result.then(forward) : forward(result);
    };
    this.scope = route.open(self, args, attempt, recovery && recover, true);
  }

  start(): Promise<unknown> {
    return (this.outcome = this.route.run(this.scope));
  }

  /** Starts the call if it has not been started. */
  attach(subscriber: Subscriber<unknown>): TeardownLogic {
    this.subscriber = subscriber;
    // Added first, because a synchronous stream may be unsubscribed from before this method returns.
    subscriber.add(() => this.unsubscribe());
    this.onAttach?.();
    (this.outcome ?? this.startInTurn()).then(
      (result) => {
        this.end();
        if (this.owed) subscriber.next(result);
        subscriber.complete();
      },
      (error: unknown) => {
        this.end();
        subscriber.error(error);
      },
    );
  }

  abort(): void {
    this.scope.cancel(unsubscribed());
  }

  private startInTurn(): Promise<unknown> {
    const previous = windingDown.get(this.route);
    return previous ? previous.then(() => (this.scope.cancelled ? undefined : this.start())) : this.start();
  }

  private unsubscribe(): void {
    if (this.ended) return;
    const { route } = this;
    // A listener may keep the call open for long, so one turn of the event loop is the limit.
    const over = Promise.race([new Promise((resolve) => (this.onEnd = resolve)), nextTurn()]).then(
      (): unknown => windingDown.get(route) === over && windingDown.delete(route),
    );
    windingDown.set(route, over);
    if (this.leave) this.leave();
    else this.abort();
  }

  private end(): void {
    this.ended = true;
    this.cutShort?.cancel(unsubscribed());
    this.onEnd?.();
  }

  private forward(result: unknown, scope: Scope, isAttempt: boolean): unknown {
    this.owed = !isObservable(result);
    if (!isObservable(result)) return result;
    return new Promise((resolve, reject) => {
      const pump = (): void => this.pump(result, scope, isAttempt, resolve, reject);
      this.onAttach = this.subscriber ? undefined : pump;
      if (this.subscriber) pump();
      else scope.teardown = () => resolve(undefined);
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
    isAttempt: boolean,
    resolve: (first: unknown) => void,
    reject: (error: unknown) => void,
  ): void {
    if (scope.cancelled) return resolve(undefined);
    const subscriber = this.subscriber!;
    const stop = new Subject<void>();
    let state: 'waiting' | 'holding' | 'flowing' | 'ended' = 'waiting';
    let first: unknown;
    const release = (): void => {
      if (state !== 'holding') return;
      if (isAttempt && !scope.call.exhaustedOnly && scope.call.wouldRetry?.(first)) return stop.next();
      state = 'flowing';
      scope.call.exhaustedOnly = true;
      // Taking some values and leaving is a success, though the work behind them must stop.
      this.leave = () => {
        if (state === 'flowing') this.cutShort = scope;
        stop.next();
      };
      subscriber.next(first);
    };
    scope.teardown = () => stop.next();
    source.pipe(takeUntil(stop)).subscribe({
      next: (value) => {
        release();
        if (state === 'ended') return;
        if (state === 'flowing') return subscriber.next(value);
        first = value;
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
        // A value that has gone out is the subscriber's, and must not be discarded as a late result.
        resolve(state === 'flowing' && scope.cancelled ? undefined : first);
        state = 'ended';
      },
    });
  }
}
