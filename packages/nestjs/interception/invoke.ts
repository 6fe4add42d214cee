import { setImmediate as nextTurn } from 'node:timers/promises';
import { types } from 'node:util';
import { from, isObservable, mergeMap, Observable, of } from 'rxjs';
import { UNRECOVERED, type Recovery, type Scope } from '../../core/index.js';
import { isAsyncGenerator, kindOf } from '../model/signature.js';
import { iterate } from './iteration.js';
import { Relay } from './relay.js';
import { asPromised, type Body, type Route } from './route.js';

function callPromised(route: Route, self: unknown, args: readonly unknown[]): Promise<unknown> {
  return route.run(route.open(self, args, route.promisedBody, route.promisedRecovery, false));
}

function callStream(route: Route, self: unknown, args: readonly unknown[], body?: Body): Observable<unknown> {
  return new Observable((subscriber) => new Relay(route, self, args, body).attach(subscriber));
}

/** What `from`, `switchMap` and the like look for before they take an object for a Promise. */
const INTEROP = Symbol.observable ?? '@@observable';

/** A body whose first run has been made already, and gave `first`. */
function resumed(route: Route, first: unknown): Body & { used: boolean } {
  const body = (scope: Scope): unknown => {
    if (body.used) return route.body(scope);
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
function callUndeclared(route: Route, self: unknown, args: readonly unknown[]): unknown {
  const { method } = route;
  let available = true;
  let announce: (answer: unknown) => void;
  const announced = new Promise((resolve) => (announce = resolve));
  const stream = new Observable((subscriber) => {
    const taken = available ? relay : new Relay(route, self, args);
    available = false;
    return taken.attach(subscriber);
  });
  const body: Body = (scope) => {
    const result = route.body(scope);
    method.kind ??= kindOf(result);
    if (method.kind !== 'iterable') return result;
    relay.abort();
    const permitsReturned = Promise.resolve().then(() => outcome.catch(() => undefined));
    announce(iterateLater(permitsReturned.then(() => iterate(route, self, args, resumed(route, result)))));
    return undefined;
  };
  const relay = new Relay(route, self, args, body, (result) => {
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
function callTentative(route: Route, self: unknown, args: readonly unknown[]): unknown {
  const first = route.callBare(self, args);
  if (!isObservable(first) && !types.isPromise(first) && !isAsyncGenerator(first)) return first;
  const body = resumed(route, first);
  route.method.kind = kindOf(first);
  if (isObservable(first)) return callStream(route, self, args, body);
  if (isAsyncGenerator(first)) return iterate(route, self, args, body);
  first.catch(() => undefined);
  // The work has begun, so it is too late to refuse it: its own outcome stands.
  const recovery: Recovery = (error, scope) =>
    body.used ? (route.promisedRecovery ?? (() => UNRECOVERED))(error, scope) : first;
  return route.run(route.open(self, args, body, recovery, false));
}

/** Calls a guarded method, and returns what the method itself would: a Promise, an Observable or a generator. */
export function invoke(route: Route, self: unknown, args: readonly unknown[]): unknown {
  if (route.isInsideOverride(self)) return Reflect.apply(route.original, self, args);
  const { kind, tentative } = route.method;
  if (kind === 'promise') return callPromised(route, self, args);
  if (kind === 'observable') return callStream(route, self, args);
  if (kind === 'iterable') return iterate(route, self, args);
  return tentative ? callTentative(route, self, args) : callUndeclared(route, self, args);
}
