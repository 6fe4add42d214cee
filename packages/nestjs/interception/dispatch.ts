import { Inject, Optional, type InjectionToken } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import type { Scope } from '../../core/index.js';
import { plainAppHost } from '../app/plain-app-host.js';
import { standaloneHost } from '../app/standalone-host.js';
import type { MethodKey } from '../model/annotations.js';
import { forgetModel, modelOf } from '../model/class-model.js';
import type { Method } from '../model/signature.js';
import { Host, hostArrival, INJECTED_HOST, isDecorated, liveHosts } from './host.js';
import { invoke } from './invoke.js';
import { Route } from './route.js';
import { interceptionOf, wrap, type Interception } from './wrapper.js';

/** What the objects of one class share within one host. */
interface Binding {
  readonly host: Host;
  readonly routes: Map<Interception, Route>;
}

/** Nest injects the application's modules under this key, which tell apart applications that have no {@link Host}. */
const INJECTED_MODULES = Symbol('resilience modules');
/** An object's {@link Binding}: a hidden property, since that is the cheapest thing to read at each call. */
const BINDING = Symbol('resilience binding');

const bindings = new WeakMap<Host, WeakMap<object, Binding>>();
const bindingsOfFrozen = new WeakMap<object, Binding>();

const bindingOn = (self: unknown): Binding | undefined =>
  (self as { [BINDING]?: Binding } | null | undefined)?.[BINDING];

/** Has Nest give each object of the class the provider of `token`, if there is one. The object does not keep it. */
function receive(
  prototype: object,
  key: symbol,
  token: InjectionToken,
  hostIn: (provided: unknown) => Host | undefined,
): void {
  Object.defineProperty(prototype, key, {
    set(this: object, provided: unknown) {
      const host = hostIn(provided);
      if (host) bind(this, host);
    },
  });
  Optional()(prototype, key);
  Inject(token)(prototype, key);
}

/** Has Nest tell each object of the class, in any scope, which application made it. */
export function bindInApps(prototype: object): void {
  forgetModel(prototype);
  if (typeof prototype === 'function' || isDecorated(prototype)) return;
  receive(prototype, INJECTED_MODULES, ModulesContainer, (modules) =>
    modules instanceof ModulesContainer ? plainAppHost(modules, bind) : undefined,
  );
  // A test's auto-mocker injects a mock when the module is not imported.
  receive(prototype, INJECTED_HOST, Host, (host) => (host instanceof Host ? host : undefined));
}

export function guardMethod(prototype: object, key: MethodKey, descriptor: PropertyDescriptor): void {
  descriptor.value = wrap(prototype, key, descriptor.value as Method, dispatch);
  bindInApps(prototype);
}

export function guardClass(prototype: object): void {
  bindInApps(prototype);
  wrapCovered(prototype);
}

/** Wraps the guarded methods that have no decorator of their own: overrides, and those under a class decorator. */
export function wrapCovered(prototype: object): void {
  for (const { member } of modelOf(prototype).methods.values()) {
    const { key, owner } = member;
    if (interceptionOf(owner, key) ?? interceptionOf(prototype, key)) continue;
    const value = wrap(prototype, key, Reflect.get(owner, key) as Method, dispatch);
    Object.defineProperty(prototype, key, { value, writable: true, configurable: true });
  }
}

function bindingOf(prototype: object, host: Host): Binding {
  const known = bindings.get(host) ?? new WeakMap<object, Binding>();
  let binding = known.get(prototype);
  if (!binding) {
    wrapCovered(prototype);
    host.admit(prototype);
    bindings.set(host, known.set(prototype, (binding = { host, routes: new Map() })));
  }
  return binding;
}

/** From now on the object's guarded methods use the policies of `host`. */
export function bind(instance: object, host: Host): Binding {
  const binding = bindingOf(Object.getPrototypeOf(instance) as object, host);
  if (!Reflect.defineProperty(instance, BINDING, { value: binding, configurable: true })) {
    bindingsOfFrozen.set(instance, binding);
  }
  return binding;
}

function newRoute(interception: Interception, prototype: object, connect: Host['connect']): Route {
  const { key, original } = interception;
  const method = modelOf(prototype).methods.get(key) ?? modelOf(interception.prototype).methods.get(key)!;
  const outermost = interceptionOf(prototype, key) ?? interceptionOf(method.member.owner, key);
  return new Route(method, original, connect, outermost !== interception);
}

function routeIn({ host, routes }: Binding, interception: Interception, prototype: object): Route {
  let route = routes.get(interception);
  if (!route) routes.set(interception, (route = newRoute(interception, prototype, host.connect.bind(host))));
  return route;
}

/** The binding of an object that injection has not bound, if an application has it as a provider. */
function lookUp(instance: object): Binding | undefined {
  const binding = bindingOn(instance) ?? bindingsOfFrozen.get(instance);
  if (binding) return binding;
  const owner = liveHosts().find((host) => host.owns(instance));
  return owner && bind(instance, owner);
}

/**
 * Nest takes an object from its constructor or factory within this many microtasks. It has no event for
 * that, nor for an object that it will never take, and a timer would stall under a test's fake timers.
 * Nest 10 to 12 need two, and test/packaging/app/src/binding.test.ts fails on any of them that needs more than this.
 */
const MICROTASKS_TO_INJECTION = 8;

function routeOf(interception: Interception, self: unknown): Route {
  if (!Object.prototype.isPrototypeOf.call(interception.prototype, self as object) || typeof self === 'function') {
    // A static method, or one that was called without its object.
    const { prototype } = interception;
    return routeIn(bindingOf(prototype, standaloneHost(prototype)), interception, prototype);
  }
  const instance = self as object;
  const prototype = Object.getPrototypeOf(instance) as object;
  const outside = (): Binding => {
    // While an application is starting, one of its factories may yet return the object.
    const host = standaloneHost(prototype);
    return liveHosts().some(({ starting }) => starting) ? bindingOf(prototype, host) : bind(instance, host);
  };
  const binding = lookUp(instance);
  if (binding) return routeIn(binding, interception, prototype);
  const arrival = hostArrival();
  if (!arrival && !liveHosts().some((host) => host.starting || host.provides(prototype)))
    return routeIn(outside(), interception, prototype);
  // The call may come from the object's own constructor or an early factory, a moment before the object is bound.
  wrapCovered(prototype);
  return newRoute(interception, prototype, async (_route: Route, scope: Scope) => {
    await arrival;
    for (let tick = 0; tick < MICROTASKS_TO_INJECTION; tick++) await undefined;
    return routeIn(lookUp(instance) ?? outside(), interception, prototype).step(scope);
  });
}

function dispatch(interception: Interception, self: unknown, args: unknown[]): unknown {
  const route = bindingOn(self)?.routes.get(interception);
  if (route) return invoke(route, self, args);
  // With another library's wrapper between two of ours, the outer one applies all the policies.
  const superseded = interceptionOf(interception.prototype, interception.key) !== interception;
  return superseded
    ? Reflect.apply(interception.original, self, args)
    : invoke(routeOf(interception, self), self, args);
}
