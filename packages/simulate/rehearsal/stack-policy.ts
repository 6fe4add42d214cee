import type { Member, Stack } from '../../config/index.js';
import { compose, patterns, type Clock, type Policy, type Registry } from '../../core/index.js';
import { unprotected, type PolicyFactory } from '../engine/simulate.js';

/** What there is to say about the options has been said while reading them. */
const SILENT = { warn: () => undefined };

/** Makes a stack's real policies. The replicas of one run have one instance between them where it is `shared`. */
export function policyOf(stack: Stack): PolicyFactory {
  if (stack.length === 0) return unprotected;
  const sharedByRun = new WeakMap<Clock, Map<Member, Policy>>();
  return ({ clock, random }) => {
    const shared = sharedByRun.get(clock) ?? new Map<Member, Policy>();
    sharedByRun.set(clock, shared);
    const policies = stack.map((member) => {
      const { shared: isShared, ...options } = member.given;
      const registry = new patterns[member.pattern].Registry({}, { clock, random, logger: SILENT }) as Registry;
      const policy = shared.get(member) ?? registry.obtain(member.name, options);
      if (isShared === true) shared.set(member, policy);
      return policy;
    });
    return compose(...policies);
  };
}
