import { nested, type Configuration } from '../../config/index.js';
import {
  PATTERN_KEYS,
  patterns,
  pipelineOf,
  Problems,
  type Declaration,
  type PatternKey,
  type PolicyEnvironment,
  type Registries,
  type Registry,
  type RetryListener,
  type CallFrame,
} from '../../core/index.js';
import type { BoundMethod } from '../calls/bound-method.js';
import type { GuardedMethod } from '../model/guarded-method.js';
import { Adviser } from './adviser.js';
import { modelOf } from './class-model.js';
import { classNameOf } from '../model/members.js';
import { declarationOf, nameOf, optionsOf, placeOf, type Usage } from './declarations.js';
import { checkDeployment } from './deployment-checks.js';
import { stageOf } from './stages.js';
import { checkInstance, checkVariables } from './instance-checks.js';

/** What differs between an application and the stand-in for objects outside any. */
export interface WiringContext {
  readonly environment: PolicyEnvironment;
  /** For users' tests: methods run with no policy around them. */
  readonly bypass?: boolean;
  /** Options of decorators that cannot work here, and are ignored with a warning. */
  readonly ignoredOptions?: readonly string[];
  /** The retry listeners of a method that lists `references`, or none of its own. */
  listenersOf(references: unknown, place: string, problems: Problems): readonly RetryListener[];
  /** Logs the warnings, and throws if there are errors. */
  settle(problems: Problems, configuration: Configuration): void;
}

const byPattern = <T>(make: (key: PatternKey) => T): Record<PatternKey, T> =>
  Object.fromEntries(PATTERN_KEYS.map((key) => [key, make(key)])) as Record<PatternKey, T>;

/** Joins decorated methods to the instances in one set of registries. */
export class Wiring {
  readonly registries: Registries;
  private current!: Configuration;
  private readonly classes = new Set<object>();
  /** What stands for each class in the names of its unnamed instances, and how many classes have each name. */
  private readonly classLabels = new Map<object, string>();
  private readonly namesakes = new Map<string, number>();
  private byMethod = new Map<GuardedMethod, readonly Usage[]>();
  private byInstance = byPattern(() => new Map<string, readonly Usage[]>());
  private readonly listeners = new WeakMap<Usage, readonly RetryListener[]>();
  private readonly connected = new Set<BoundMethod>();
  private readonly adviser = new Adviser();

  constructor(private readonly context: WiringContext) {
    this.registries = byPattern((key) => new patterns[key].Registry({}, context.environment)) as Registries;
    for (const key of PATTERN_KEYS) {
      this.registry(key).events.onEvent(({ type }) => type === 'ADDED' || this.disconnectAll());
    }
  }

  get configuration(): Configuration {
    return this.current;
  }

  /** The decorators that use an instance. */
  usagesOf(pattern: PatternKey, name: string): readonly Usage[] {
    return this.byInstance[pattern].get(name) ?? [];
  }

  /** Takes a configuration, with these classes and those known already. If anything is wrong, nothing changes. */
  configure(configuration: Configuration, problems: Problems, prototypes: Iterable<object> = []): void {
    const classes = [...new Set([...this.classes, ...prototypes])];
    const methods = classes.flatMap((prototype) => this.methodsOf(prototype, configuration, problems));
    this.commit(configuration, problems, classes, methods, true);
    this.disconnectAll();
  }

  /** Takes classes that turn up later. */
  add(prototypes: readonly object[]): void {
    const problems = new Problems();
    const classes = [...new Set(prototypes)].filter((prototype) => !this.classes.has(prototype));
    const methods = classes.flatMap((prototype) => this.methodsOf(prototype, this.current, problems));
    if (classes.length > 0) this.commit(this.current, problems, classes, methods, false);
  }

  /** The decorators of one method, which is taken in if it is new. */
  usagesOn(method: GuardedMethod): readonly Usage[] {
    this.add([method.prototype]);
    if (!this.byMethod.has(method)) this.commit(this.current, new Problems(), [], [method], false);
    return this.byMethod.get(method)!;
  }

  /** Composes a method's pipeline, and runs the call through it. */
  connect(bound: BoundMethod, frame: CallFrame): Promise<unknown> {
    try {
      const written = this.usagesOn(bound.method);
      const usages = this.context.bypass ? [] : nested(written, ({ use }) => use.pattern, this.current);
      const stages = usages.map((usage) => {
        const registry = this.registry(usage.use.pattern);
        const policy = registry.find(usage.instanceName) ?? registry.obtain(usage.instanceName);
        return stageOf(usage, policy, () => this.listeners.get(usage)!);
      });
      bound.step = pipelineOf(stages);
    } catch (error) {
      return Promise.reject(error);
    }
    this.connected.add(bound);
    return bound.step(frame);
  }

  private registry(key: PatternKey): Registry {
    return this.registries[key];
  }

  /** A method that may be synchronous gets no instance of its own until it proves not to be. */
  private methodsOf(prototype: object, configuration: Configuration, problems: Problems): GuardedMethod[] {
    const model = modelOf(prototype);
    problems.errors.push(...model.problems.errors);
    if (!this.classes.has(prototype)) {
      problems.warnings.push(...model.problems.warnings);
      problems.notices.push(...model.problems.notices);
    }
    return [...model.methods.values()].filter((method) => {
      if (!method.onlyByClass || method.kind !== undefined || method.uses.every(({ name }) => name !== undefined))
        return true;
      for (const use of method.uses) optionsOf({ method, use }, configuration, problems);
      return false;
    });
  }

  private commit(
    configuration: Configuration,
    problems: Problems,
    classes: readonly object[],
    methods: readonly GuardedMethod[],
    afresh: boolean,
  ): void {
    const byMethod = new Map(methods.map((method) => [method, this.usagesIn(method, configuration, problems)]));
    const byInstance = byPattern(() => new Map<string, Usage[]>());
    for (const usage of [...byMethod.values()].flat()) {
      const { use, instanceName } = usage;
      const usages =
        byInstance[use.pattern].get(instanceName) ?? (afresh ? [] : [...this.usagesOf(use.pattern, instanceName)]);
      usages.push(usage);
      byInstance[use.pattern].set(instanceName, usages);
    }
    const plans = PATTERN_KEYS.map((key) => {
      if (byInstance[key].size > 0) configuration.excuses.revoke((scope) => scope === key, problems);
      const declarations = new Map<string, Declaration>();
      for (const [name, usages] of byInstance[key])
        declarations.set(name, declarationOf(key, usages, configuration, problems, this.context.ignoredOptions));
      const change = this.registry(key).prepare(
        afresh ? configuration.patterns[key].registry : undefined,
        problems,
        declarations,
      );
      for (const [name, usages] of byInstance[key]) checkInstance(name, usages, change, problems);
      if (afresh) checkVariables(key, configuration, [...change.options.keys()], problems);
      return { pattern: key, usages: [...byInstance[key].values()].flat(), change };
    });
    if (afresh) checkDeployment(plans, configuration, problems);
    const rememberAdvice = this.adviser.review(byMethod, plans, configuration, problems, afresh);
    this.context.settle(problems, configuration);

    rememberAdvice();
    this.current = configuration;
    for (const prototype of classes) this.classes.add(prototype);
    if (afresh) [this.byMethod, this.byInstance] = [byMethod, byInstance];
    for (const [method, usages] of byMethod) this.byMethod.set(method, usages);
    for (const key of PATTERN_KEYS)
      for (const [name, usages] of byInstance[key]) this.byInstance[key].set(name, usages);
    for (const { change } of plans) change.apply();
  }

  private usagesIn(method: GuardedMethod, configuration: Configuration, problems: Problems): Usage[] {
    return method.uses.map((use) => {
      const place = placeOf({ method, use });
      const given = nameOf({ method, use }, configuration, problems);
      const usage = {
        method,
        use,
        instanceName: given ?? `${this.labelOf(method.prototype)}.${String(method.member.key)}`,
      };
      if (use.pattern === 'retry') this.listeners.set(usage, this.context.listenersOf(use.listeners, place, problems));
      return usage;
    });
  }

  /** Classes that have one name, as minified ones do, must not share their unnamed instances. */
  private labelOf(prototype: object): string {
    let label = this.classLabels.get(prototype);
    if (label === undefined) {
      const name = classNameOf(prototype);
      const number = (this.namesakes.get(name) ?? 0) + 1;
      this.namesakes.set(name, number);
      this.classLabels.set(prototype, (label = number === 1 ? name : `${name}#${number}`));
    }
    return label;
  }

  private disconnectAll(): void {
    for (const bound of this.connected) bound.disconnect();
    this.connected.clear();
  }
}
