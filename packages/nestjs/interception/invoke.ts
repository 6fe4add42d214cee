import { setImmediate as nextTurn } from 'node:timers/promises';
import { types } from 'node:util';
import { from, isObservable, mergeMap, Observable, of } from 'rxjs';
import { UNRECOVERED, type Recovery } from '../../core/index.js';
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

/** A Promise that can also be used as `stream`. It resolves to `stream` if that is what the method turns out to give. */
function bothKinds(answer: Promise<unknown>, stream: Observable<unknown>): Promise<unknown> {
  const promise = answer.then();
  // Whoever subscribes will never handle it as a Promise.
  promise.catch(() => undefined);
  const methods = (['subscribe', 'pipe', 'lift', 'forEach', 'toPromise'] as const).map((name) => [
    name,
    { value: (stream[name] as () => unknown).bind(stream) },
  ]);
  const flattened = from(answer).pipe(mergeMap((value) => (value === stream ? stream : of(value))));
  return Object.defineProperties(promise, {
    ...(Object.fromEntries(methods) as PropertyDescriptorMap),
    [INTEROP]: { value: () => flattened },
  });
}

/**
 * The first call of a method with no declared return type. It has to start at once, in case it is a
 * Promise. If the body gives an Observable, a subscriber in the same turn of the event loop takes the
 * call over; without one it is withdrawn. If the body is not reached at once, the answer is of both kinds.
 */
function callUndeclared(route: Route, self: unknown, args: readonly unknown[]): unknown {
  const { method } = route;
  let available = true;
  let announce: (stream: Observable<unknown>) => void;
  const announced = new Promise((resolve) => (announce = resolve));
  const stream = new Observable((subscriber) => {
    const taken = available ? relay : new Relay(route, self, args);
    available = false;
    return taken.attach(subscriber);
  });
  const body: Body = (scope) => {
    const result = route.body(scope);
    method.kind ??= isObservable(result) ? 'observable' : 'promise';
    return result;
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
  return method.kind === 'observable' ? stream : bothKinds(answer, stream);
}

/**
 * A method that only a class decorator covers, and that has no type metadata, is left alone until it
 * returns a Promise or an Observable. That first result becomes the first attempt of a guarded call.
 */
function callTentative(route: Route, self: unknown, args: readonly unknown[]): unknown {
  const first = route.callBare(self, args);
  if (!isObservable(first) && !types.isPromise(first)) return first;
  let used = false;
  const body: Body = (scope) => {
    if (used) return route.body(scope);
    used = true;
    return first;
  };
  route.method.kind = isObservable(first) ? 'observable' : 'promise';
  if (isObservable(first)) return callStream(route, self, args, body);
  first.catch(() => undefined);
  // The work has begun, so it is too late to refuse it: its own outcome stands.
  const recovery: Recovery = (error, scope) =>
    used ? (route.promisedRecovery ?? (() => UNRECOVERED))(error, scope) : first;
  return route.run(route.open(self, args, body, recovery, false));
}

/** Calls a guarded method, and returns what the method itself would: a Promise or an Observable. */
export function invoke(route: Route, self: unknown, args: readonly unknown[]): unknown {
  if (route.isInsideOverride(self)) return Reflect.apply(route.original, self, args);
  const { kind, tentative } = route.method;
  if (kind === 'promise') return callPromised(route, self, args);
  if (kind === 'observable') return callStream(route, self, args);
  return tentative ? callTentative(route, self, args) : callUndeclared(route, self, args);
}
