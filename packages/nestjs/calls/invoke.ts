import { setImmediate as nextTurn } from 'node:timers/promises';
import { types } from 'node:util';
import { from, isObservable, mergeMap, Observable, of } from 'rxjs';
import { UNRECOVERED, type Recovery, type CallFrame } from '../../core/index.js';
import { isAsyncGenerator, kindOf } from '../model/signature.js';
import { iterate } from './iteration.js';
import { Relay } from './relay.js';
import { asPromised, type Body, type BoundMethod } from './bound-method.js';
import { isShared } from './whole-result.js';

function callPromised(bound: BoundMethod, self: unknown, args: readonly unknown[]): Promise<unknown> {
  return bound.run(bound.open(self, args, bound.promisedBody, bound.promisedRecovery, false));
}

function callStream(bound: BoundMethod, self: unknown, args: readonly unknown[], body?: Body): Observable<unknown> {
  return new Observable((subscriber) => new Relay(bound, self, args, body).attach(subscriber));
}

/** What `from`, `switchMap` and the like look for before they take an object for a Promise. */
const INTEROP = Symbol.observable ?? '@@observable';

/** A body whose first run has been made already, and gave `first`. */
function resumed(bound: BoundMethod, first: unknown): Body & { used: boolean } {
  const body = (frame: CallFrame): unknown => {
    if (body.used) return bound.body(frame);
    body.used = true;
    return first;
  };
  body.used = false;
  return body;
}

async function* iterateLater(answer: Promise<unknown>): AsyncGenerator<unknown, unknown, unknown> {
  const given = await answer;
  if (isAsyncGenerator(given)) return (yield* given) as unknown;
  if (given !== undefined) yield given;
  return undefined;
}

const methodsOf = <T extends object>(object: T, names: readonly (keyof T)[]): PropertyDescriptorMap =>
  Object.fromEntries(names.map((name) => [name, { value: (object[name] as () => unknown).bind(object) }]));

/** A Promise that can also be used as `stream` or as a generator, and resolves to the one that the method gives. */
function everyKind(answer: Promise<unknown>, stream: Observable<unknown>): Promise<unknown> {
  const promise = answer.then();
  // Whoever subscribes will never handle it as a Promise.
  promise.catch(() => undefined);
  const flattened = from(answer).pipe(mergeMap((value) => (value === stream ? stream : of(value))));
  return Object.defineProperties(promise, {
    ...methodsOf(stream, ['subscribe', 'pipe', 'lift', 'forEach', 'toPromise']),
    ...methodsOf(iterateLater(answer), ['next', 'return', 'throw', Symbol.asyncIterator]),
    [INTEROP]: { value: () => flattened },
  });
}

/**
 * The first call of a method with no declared return type. It has to start at once, in case it is a
 * Promise. If the body gives an Observable, a subscriber in the same turn of the event loop takes the
 * call over; without one it is withdrawn, as it is for a generator, which starts a call of its own when it
 * is used. If the body is not reached at once, the answer is of every kind.
 */
function callUndeclared(bound: BoundMethod, self: unknown, args: readonly unknown[]): unknown {
  const { method } = bound;
  let available = true;
  let announce: (answer: unknown) => void;
  const announced = new Promise((resolve) => (announce = resolve));
  const stream = new Observable((subscriber) => {
    const taken = available ? relay : new Relay(bound, self, args);
    available = false;
    return taken.attach(subscriber);
  });
  const body: Body = (frame) => {
    const result = bound.body(frame);
    method.kind ??= kindOf(result);
    if (method.kind !== 'iterable' || isShared(frame)) return result;
    relay.abort();
    const permitsReturned = Promise.resolve().then(() => outcome.catch(() => undefined));
    announce(iterateLater(permitsReturned.then(() => iterate(bound, self, args, resumed(bound, result)))));
    return undefined;
  };
  const relay = new Relay(bound, self, args, body, (result) => {
    if (method.kind === 'promise') return asPromised(result);
    if (isObservable(result)) announce(stream);
    return result;
  });
  const outcome = relay.start();
  if (method.kind === 'promise') return outcome;
  const answer = Promise.race([announced, outcome]);
  const withdraw = async (given: unknown): Promise<void> => {
    await nextTurn();
    if (available && given === stream) relay.abort();
    available = false;
  };
  answer.then(withdraw, withdraw);
  if (method.kind === 'iterable') return iterateLater(answer);
  return method.kind === 'observable' ? stream : everyKind(answer, stream);
}

/**
 * A method that only a class decorator covers, and that has no type metadata, is left alone until it
 * returns a Promise, an Observable or a generator. That first result becomes the first attempt of a guarded call.
 */
function callBareFirst(bound: BoundMethod, self: unknown, args: readonly unknown[]): unknown {
  const first = bound.callBare(self, args);
  if (!isObservable(first) && !types.isPromise(first) && !isAsyncGenerator(first)) return first;
  const body = resumed(bound, first);
  bound.method.kind = kindOf(first);
  if (isObservable(first)) return callStream(bound, self, args, body);
  if (isAsyncGenerator(first)) return iterate(bound, self, args, body);
  first.catch(() => undefined);
  // The work has begun, so it is too late to refuse it: its own outcome stands.
  const recovery: Recovery = (error, frame) =>
    body.used ? (bound.promisedRecovery ?? (() => UNRECOVERED))(error, frame) : first;
  return bound.run(bound.open(self, args, body, recovery, false));
}

/** Calls a guarded method, and returns what the method itself would: a Promise, an Observable or a generator. */
export function invoke(bound: BoundMethod, self: unknown, args: readonly unknown[]): unknown {
  if (bound.isInsideOverride(self)) return Reflect.apply(bound.original, self, args);
  const { kind, onlyByClass } = bound.method;
  if (kind === 'promise') return callPromised(bound, self, args);
  if (kind === 'observable') return callStream(bound, self, args);
  if (kind === 'iterable') return iterate(bound, self, args);
  return onlyByClass ? callBareFirst(bound, self, args) : callUndeclared(bound, self, args);
}
