import { advise, nested, type Configuration, type Member } from '../../config/index.js';
import { describeProblem, type ConfigProblem, type PatternKey, type Problems } from '../../core/index.js';
import type { GuardedMethod } from '../model/guarded-method.js';
import type { Usage } from './declarations.js';
import type { PatternPlan } from './deployment-checks.js';

/** Advises on the decorators that really are on one method, and does not repeat advice that still holds. */
export class Adviser {
  private told = new Set<string>();

  /**
   * Files the new advice as notices. `afresh` says that `methods` are all there are. Call the result once the
   * change has been accepted.
   */
  review(
    methods: ReadonlyMap<GuardedMethod, readonly Usage[]>,
    plans: readonly PatternPlan[],
    configuration: Configuration,
    problems: Problems,
    afresh: boolean,
  ): () => void {
    const advice = problems.errors.length > 0 ? [] : adviceOn(methods, plans, configuration);
    problems.notices.push(...advice.filter((each) => !this.told.has(describeProblem(each))));
    return () => {
      if (afresh) this.told = new Set();
      for (const each of advice) this.told.add(describeProblem(each));
    };
  }
}

function adviceOn(
  methods: ReadonlyMap<GuardedMethod, readonly Usage[]>,
  plans: readonly PatternPlan[],
  configuration: Configuration,
): ConfigProblem[] {
  const planOf = (key: PatternKey): PatternPlan => plans.find(({ pattern }) => pattern === key)!;
  const memberOf = ({ use: { pattern, key }, instanceName: name }: Usage): Member => {
    return { pattern, name, key, given: planOf(pattern).change.options.get(name)! };
  };
  const stacks = [...methods.values()].map((usages) =>
    nested(usages.map(memberOf), ({ pattern }) => pattern, configuration),
  );
  // A class that turns up late may use an instance whose other methods are not looked at again.
  const earlier = plans.flatMap(({ usages }) => usages.filter(({ method }) => !methods.has(method)));
  const usedEarlier = new Set(earlier.map(({ use, instanceName }) => `${use.pattern} ${instanceName}`));
  return advise(stacks, { isComplete: ({ pattern, name }) => !usedEarlier.has(`${pattern} ${name}`) });
}
