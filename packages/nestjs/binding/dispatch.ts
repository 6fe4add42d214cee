import { Inject, Optional, type InjectionToken } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { plainAppPolicies } from './plain-app-policies.js';
import { standalonePolicies } from './standalone-policies.js';
import type { MethodKey } from '../model/annotations.js';
import { forgetModel, modelOf } from '../wiring/class-model.js';
import type { Method } from '../model/signature.js';
import { PolicySource, appArrival, INJECTED_SOURCE, isDecorated, liveApps } from './policy-source.js';
import { invoke } from '../calls/invoke.js';
import { BoundMethod, type MethodSource } from '../calls/bound-method.js';
import { interceptionOf, wrap, type Interception } from '../model/wrapper.js';

/** What the objects of one class share within one source. */
interface Binding {
  readonly source: PolicySource;
  readonly methods: Map<Interception, BoundMethod>;
}

/** Nest injects the application's modules under this key, which tell apart applications that have no {@link PolicySource}. */
const INJECTED_MODULES = Symbol('resilience modules');
/** An object's {@link Binding}: a hidden property, since that is the cheapest thing to read at each call. */
const BINDING = Symbol('resilience binding');

const bindings = new WeakMap<PolicySource, WeakMap<object, Binding>>();
const bindingsOfFrozen = new WeakMap<object, Binding>();

const bindingOn = (self: unknown): Binding | undefined =>
  (self as { [BINDING]?: Binding } | null | undefined)?.[BINDING];

/** Has Nest give each object of the class the provider of `token`, if there is one. The object does not keep it. */
function receive(
  prototype: object,
  key: symbol,
  token: InjectionToken,
  sourceIn: (provided: unknown) => PolicySource | undefined,
): void {
  Object.defineProperty(prototype, key, {
    set(this: object, provided: unknown) {
      const source = sourceIn(provided);
      if (source) bind(this, source);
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
    modules instanceof ModulesContainer ? plainAppPolicies(modules, bind) : undefined,
  );
  // A test's auto-mocker injects a mock when the module is not imported.
  receive(prototype, INJECTED_SOURCE, PolicySource, (source) => (source instanceof PolicySource ? source : undefined));
}

export function wrapMethod(prototype: object, key: MethodKey, descriptor: PropertyDescriptor): void {
  descriptor.value = wrap(prototype, key, descriptor.value as Method, dispatch);
  bindInApps(prototype);
}

export function wrapClass(prototype: object): void {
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

function bindingOf(prototype: object, source: PolicySource): Binding {
  const known = bindings.get(source) ?? new WeakMap<object, Binding>();
  let binding = known.get(prototype);
  if (!binding) {
    wrapCovered(prototype);
    source.admit(prototype);
    bindings.set(source, known.set(prototype, (binding = { source, methods: new Map() })));
  }
  return binding;
}

/** From now on the object's guarded methods use the policies of `source`. */
export function bind(instance: object, source: PolicySource): Binding {
  const binding = bindingOf(Object.getPrototypeOf(instance) as object, source);
  if (!Reflect.defineProperty(instance, BINDING, { value: binding, configurable: true })) {
    bindingsOfFrozen.set(instance, binding);
  }
  return binding;
}

function newBoundMethod(interception: Interception, prototype: object, source: MethodSource): BoundMethod {
  const { key, original } = interception;
  const method = modelOf(prototype).methods.get(key) ?? modelOf(interception.prototype).methods.get(key)!;
  const outermost = interceptionOf(prototype, key) ?? interceptionOf(method.member.owner, key);
  return new BoundMethod(method, original, source, outermost !== interception);
}

function methodIn({ source, methods }: Binding, interception: Interception, prototype: object): BoundMethod {
  let bound = methods.get(interception);
  if (!bound) methods.set(interception, (bound = newBoundMethod(interception, prototype, source)));
  return bound;
}

/** The binding of an object that injection has not bound, if an application has it as a provider. */
function lookUp(instance: object): Binding | undefined {
  const binding = bindingOn(instance) ?? bindingsOfFrozen.get(instance);
  if (binding) return binding;
  const owner = liveApps().find((source) => source.owns(instance));
  return owner && bind(instance, owner);
}

/** The source that an object's calls go to just now. */
export const sourceOf = (instance: object): PolicySource =>
  lookUp(instance)?.source ?? standalonePolicies(Object.getPrototypeOf(instance) as object);

/**
 * Nest takes an object from its constructor or factory within this many microtasks. It has no event for
 * that, nor for an object that it will never take, and a timer would stall under a test's fake timers.
 * Nest 10 to 12 need two, and test/packaging/app/src/binding.test.ts fails on any of them that needs more than this.
 */
const MICROTASKS_TO_INJECTION = 8;

function boundMethodOf(interception: Interception, self: unknown): BoundMethod {
  if (!Object.prototype.isPrototypeOf.call(interception.prototype, self as object) || typeof self === 'function') {
    // A static method, or one that was called without its object.
    const { prototype } = interception;
    return methodIn(bindingOf(prototype, standalonePolicies(prototype)), interception, prototype);
  }
  const instance = self as object;
  const prototype = Object.getPrototypeOf(instance) as object;
  const outside = (): Binding => {
    // While an application is starting, one of its factories may yet return the object.
    const source = standalonePolicies(prototype);
    return liveApps().some(({ starting }) => starting) ? bindingOf(prototype, source) : bind(instance, source);
  };
  const binding = lookUp(instance);
  if (binding) return methodIn(binding, interception, prototype);
  const arrival = appArrival();
  if (!arrival && !liveApps().some((source) => source.starting || source.provides(prototype)))
    return methodIn(outside(), interception, prototype);
  // The call may come from the object's own constructor or an early factory, a moment before the object is bound.
  wrapCovered(prototype);
  return newBoundMethod(interception, prototype, {
    async connect(_bound, frame) {
      await arrival;
      for (let tick = 0; tick < MICROTASKS_TO_INJECTION; tick++) await Promise.resolve();
      return methodIn(lookUp(instance) ?? outside(), interception, prototype).step(frame);
    },
    provenanceOf: () => sourceOf(instance).provenanceOf(instance),
  });
}

function dispatch(interception: Interception, self: unknown, args: unknown[]): unknown {
  const bound = bindingOn(self)?.methods.get(interception);
  if (bound) return invoke(bound, self, args);
  // With another library's wrapper between two of ours, the outer one applies all the policies.
  const superseded = interceptionOf(interception.prototype, interception.key) !== interception;
  return superseded
    ? Reflect.apply(interception.original, self, args)
    : invoke(boundMethodOf(interception, self), self, args);
}
