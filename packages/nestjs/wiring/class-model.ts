import { describeValue, Problems, type PatternKey } from '../../core/index.js';
import { checkCached, suits } from './cache-stage.js';
import { checkInjections } from './injection-checks.js';
import { resolveFallbacks } from '../fallbacks/resolve-fallbacks.js';
import { annotationsOf, decoratorName, type MethodKey, type PolicyUse } from '../model/annotations.js';
import { classNameOf, membersOf } from '../model/members.js';
import type { GuardedMethod } from '../model/guarded-method.js';

export interface ClassModel {
  readonly methods: ReadonlyMap<MethodKey, GuardedMethod>;
  /** The mistakes that show without any configuration. */
  readonly problems: Problems;
}

const LIFECYCLE_HOOKS: readonly MethodKey[] = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];

function checkUses(label: string, uses: readonly PolicyUse[], { errors }: Problems): void {
  for (const [index, { pattern, name, key, listeners }] of uses.entries()) {
    const fail = (message: string): unknown =>
      errors.push({ key: label, message: `${decoratorName(pattern)} ${message}` });
    if (uses.findIndex((use) => use.pattern === pattern) < index)
      fail('is there twice; keep one, or split the method in two');
    if (name !== undefined && (typeof name !== 'string' || name === ''))
      fail(`needs text as its name, but got ${describeValue(name)}`);
    if (key !== undefined && typeof key !== 'function')
      fail(`needs a function of the arguments as its key, but got ${describeValue(key)}`);
    if (key !== undefined && pattern === 'timeLimiter') fail('keeps no state, so it takes no key');
    if (key !== undefined && pattern === 'hedge')
      fail('takes no key; for a delay and a budget of their own, use two names');
    if (listeners !== undefined && pattern !== 'retry')
      fail("takes no listeners; subscribe to the instance's events through its registry");
    else if (listeners !== undefined && !Array.isArray(listeners))
      fail(`needs a list as its listeners, but got ${describeValue(listeners)}`);
  }
}

/** For each pattern the last decorator wins: a method's over its class's, and a subclass's over its parent's. */
function latestUses(uses: readonly PolicyUse[]): PolicyUse[] {
  return [...new Map<PatternKey, PolicyUse>(uses.map((use) => [use.pattern, use])).values()];
}

function buildModel(prototype: object): ClassModel {
  const problems = new Problems();
  const className = classNameOf(prototype);
  const members = membersOf(prototype);
  const onClasses = annotationsOf(prototype).map(({ classUses }) => classUses);
  const classUses = onClasses.flat();
  const named = [...classUses, ...[...members.values()].flatMap(({ uses }) => uses.flat())].flatMap(
    (use) => use.fallbackMethods,
  );
  const methods = new Map<MethodKey, GuardedMethod>();
  let covered = false;

  for (const uses of onClasses) checkUses(className, uses, problems);
  for (const member of members.values()) {
    const { key, label, signature } = member;
    const { returns, injections } = signature;
    const isFallback = member.recover !== undefined || named.includes(key);
    const covers =
      typeof key === 'string' && returns !== 'synchronous' && !isFallback && !LIFECYCLE_HOOKS.includes(key);
    const uses = latestUses([...(covers ? classUses.filter((use) => suits(use, member)) : []), ...member.uses.flat()]);
    covered ||= covers;
    for (const own of member.uses) checkUses(label, own, problems);
    checkInjections(member, problems);
    if (uses.length > 0 && returns === 'synchronous') {
      const fix = signature.generator ? 'so make it an async generator' : 'so make it async';
      problems.errors.push({ key: label, message: `a guarded method must return a Promise or an Observable, ${fix}` });
    } else if (uses.length === 0 && injections.size > 0 && !isFallback) {
      const message = 'nothing fills its @Signal() or @Attempt() parameter; add a policy such as @TimeLimiter()';
      problems.errors.push({ key: label, message });
    }
    if (uses.length === 0) continue;
    checkCached(member, uses, problems);
    const onlyByClass =
      (returns === undefined || returns === 'iterable') && member.uses.length === 0 && injections.size === 0;
    methods.set(key, {
      prototype,
      member,
      uses,
      fallbacks: [],
      kind: returns === 'synchronous' ? 'promise' : returns,
      onlyByClass,
    });
  }
  if (classUses.length > 0 && !covered) {
    const message = `${decoratorName(classUses[0]!.pattern)} on the class covers nothing; it needs a method, not an arrow function, that returns a Promise or an Observable`;
    problems.errors.push({ key: className, message });
  }
  for (const [method, fallbacks] of resolveFallbacks([...methods.values()], members, problems))
    method.fallbacks = fallbacks;
  return { methods, problems };
}

const models = new WeakMap<object, ClassModel>();

export function modelOf(prototype: object): ClassModel {
  let model = models.get(prototype);
  if (!model) models.set(prototype, (model = buildModel(prototype)));
  return model;
}

/** For a class that has been given another decorator. */
export function forgetModel(prototype: object): void {
  models.delete(prototype);
}
