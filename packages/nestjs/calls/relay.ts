import { setImmediate as nextTurn } from 'node:timers/promises';
import { types } from 'node:util';
import { from, isObservable, Subject, takeUntil, type Observable, type Subscriber, type TeardownLogic } from 'rxjs';
import { noteLastValue, UNRECOVERED, type Recovery, type CallFrame } from '../../core/index.js';
import { isAsyncGenerator } from '../model/signature.js';
import type { Body, BoundMethod } from './bound-method.js';
import { isShared, wholeResult } from './whole-result.js';

const unsubscribed = (): unknown => new DOMException('The subscriber unsubscribed', 'AbortError');

/**
 * A call that is unsubscribed from returns its permits a few microtasks later. A call that `switchMap` or
 * `firstValueFrom` starts in its place waits for that, or a full bulkhead would refuse it.
 */
const windingDown = new WeakMap<BoundMethod, Promise<unknown>>();

/**
 * One call of an Observable method. To the policies each attempt is a Promise that settles when its
 * stream ends, with its first value; meanwhile the values go straight to the subscriber.
 */
export class Relay {
  private readonly frame: CallFrame;
  private outcome!: Promise<unknown>;
  private subscriber: Subscriber<unknown> | undefined;
  /** Each subscribes to a stream that came before the subscriber did. */
  private early: (() => void)[] | undefined;
  /**
   * Results that must not go out if the call ends with them: a first value that has gone out already, or the
   * `undefined` of an empty stream. Attempts may run side by side, so it is not the latest of them that counts.
   */
  private spent: Set<unknown> | undefined;
  /** What unsubscribing does, once values have gone out; before that it aborts the call. */
  private leave: (() => void) | undefined;
  /** An attempt whose stream the subscriber cut short. Its signal aborts once its success is recorded. */
  private cutShort: CallFrame | undefined;
  private ended = false;
  private onEnd: ((value?: unknown) => void) | undefined;

  /** `inspect` sees what the body or a fallback returned, and may give something else in its place. */
  constructor(
    private readonly bound: BoundMethod,
    self: unknown,
    args: readonly unknown[],
    body: Body = bound.body,
    inspect: (result: unknown) => unknown = (result) => result,
  ) {
    const { recovery } = bound;
    const attempt: Body = (frame) =>
      isShared(frame) ? wholeResult(body(frame), frame) : this.forward(inspect(body(frame)), frame, true);
    const recover: Recovery = (error, frame) => {
      const result = recovery!(error, frame);
      const forward = (given: unknown): unknown =>
        this.forward(
          inspect(bound.method.kind === 'observable' && isAsyncGenerator(given) ? from(given) : given),
          frame,
          false,
        );
      if (result === UNRECOVERED) return result;
      return types.isPromise(result) ? result.then(forward) : forward(result);
    };
    this.frame = bound.open(self, args, attempt, recovery && recover, true);
  }

  start(): Promise<unknown> {
    return (this.outcome = this.bound.run(this.frame));
  }

  /** Starts the call if it has not been started. */
  attach(subscriber: Subscriber<unknown>): TeardownLogic {
    this.subscriber = subscriber;
    // Added first, because a synchronous stream may be unsubscribed from before this method returns.
    subscriber.add(() => this.unsubscribe());
    for (const pump of this.early?.splice(0) ?? []) pump();
    (this.outcome ?? this.startInTurn()).then(
      (result) => {
        this.end();
        if (!this.spent?.has(result)) subscriber.next(result);
        subscriber.complete();
      },
      (error: unknown) => {
        this.end();
        subscriber.error(error);
      },
    );
  }

  abort(): void {
    this.frame.cancel(unsubscribed());
  }

  private startInTurn(): Promise<unknown> {
    const previous = windingDown.get(this.bound);
    return previous ? previous.then(() => (this.frame.cancelled ? undefined : this.start())) : this.start();
  }

  private unsubscribe(): void {
    if (this.ended) return;
    const { bound } = this;
    // A listener may keep the call open for long, so one turn of the event loop is the limit.
    const over = Promise.race([new Promise((resolve) => (this.onEnd = resolve)), nextTurn()]).then(
      (): unknown => windingDown.get(bound) === over && windingDown.delete(bound),
    );
    windingDown.set(bound, over);
    if (this.leave) this.leave();
    else this.abort();
  }

  private end(): void {
    this.ended = true;
    this.cutShort?.cancel(unsubscribed());
    this.onEnd?.();
  }

  private forward(result: unknown, frame: CallFrame, isAttempt: boolean): unknown {
    if (!isObservable(result)) {
      this.spent = undefined;
      return result;
    }
    return new Promise((resolve, reject) => {
      const pump = (): void => this.pump(result, frame, isAttempt, resolve, reject);
      if (this.subscriber) return pump();
      (this.early ??= []).push(pump);
      frame.teardown = () => resolve(undefined);
    });
  }

  /**
   * The first value is held for a microtask. If the stream ends with it, as an HTTP response does, it
   * is treated like a Promise's result: judged and recorded, with every permit returned, before the
   * subscriber sees it. Otherwise `firstValueFrom` would move on while the call still held its slot.
   */
  private pump(
    source: Observable<unknown>,
    frame: CallFrame,
    isAttempt: boolean,
    resolve: (first: unknown) => void,
    reject: (error: unknown) => void,
  ): void {
    if (frame.cancelled) return resolve(undefined);
    const subscriber = this.subscriber!;
    const stop = new Subject<void>();
    let state: 'waiting' | 'holding' | 'flowing' | 'ended' = 'waiting';
    let first: unknown;
    let count = 0;
    let last: unknown;
    const release = (): void => {
      if (state !== 'holding') return;
      if (isAttempt && !frame.call.exhaustedOnly && frame.call.wouldRetry?.(first)) return stop.next();
      state = 'flowing';
      // Taking some values and leaving is a success, though the work behind them must stop.
      this.leave = () => {
        if (state === 'flowing') this.cutShort = frame;
        stop.next();
      };
      frame.commit(true);
      subscriber.next(first);
    };
    frame.teardown = () => stop.next();
    source.pipe(takeUntil(stop)).subscribe({
      next: (value) => {
        release();
        if (state === 'ended') return;
        last = value;
        count++;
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
        if (!frame.cancelled) {
          if (count > 1) noteLastValue(frame, last);
          if (state === 'holding') this.spent?.delete(first);
          else (this.spent ??= new Set()).add(first);
        }
        // A value that has gone out is the subscriber's, and must not be discarded as a late result.
        resolve(state === 'flowing' && frame.cancelled ? undefined : first);
        state = 'ended';
      },
    });
  }
}
