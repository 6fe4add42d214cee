import { isDeepStrictEqual } from 'node:util';
import { patterns, type ConfigProblem, type Problems } from '../../../core/index.js';
import type { Origin } from '../../configuration.js';
import type { Entries, Entry, Subject } from '../entries.js';
import type { ModuleKey } from '../vocabulary.js';

/** Where an entry sets an option under its own name and a `resilience4j` root, if it does. */
type JavaOrigin = (entry: Entry, option: string) => Origin | undefined;

type Rule = (subject: Subject, origin: JavaOrigin, entries: Entries) => ConfigProblem | undefined;

const tell = (origin: Origin | undefined, message: string): ConfigProblem | undefined =>
  origin && { ...origin, message };

const queueOnSemaphore: Rule = ({ merged }, origin) => {
  const { queueCapacity: queue, maxWaitDuration: wait = 0 } = merged.layer;
  if (queue === undefined || (queue === 0 && wait === 0)) return undefined;
  const difference =
    wait === 0
      ? `so a call that finds it full is refused at once; here up to ${queue as number} wait, with no time limit`
      : `so any number of calls may wait; here only ${queue as number} may`;
  const fix = 'remove it, or move it under the resilience root if that is meant';
  return tell(
    origin(merged, 'queueCapacity'),
    `Resilience4j ignores this on a semaphore bulkhead, ${difference}; ${fix}`,
  );
};

const periodLeftOut: Rule = ({ merged }, origin) => {
  if (merged.layer.limitRefreshPeriod !== undefined || merged.layer.replenishRate !== undefined) return undefined;
  const message =
    "Resilience4j's default period is 500 ns, which limits nothing; here it is 1 s; set limitRefreshPeriod";
  return tell(origin(merged, 'limitForPeriod'), message);
};

/** Resilience4j takes these from `default` for every breaker. */
const ALWAYS_INHERITED = [
  'baseConfig',
  'registerHealthIndicator',
  'allowHealthIndicatorToFail',
  'eventConsumerBufferSize',
];

const namedConfigInherits: Rule = ({ lineage }, origin, entries) => {
  const at = lineage.indexOf(entries.configs.get('default')!);
  const [next, above] = [lineage[at + 1], lineage.slice(at + 1)];
  const name = [...entries.configs].find(([, entry]) => entry === next)?.[0];
  if (at < 0 || !next || name === undefined || name === 'default' || next.layer.baseConfig !== undefined)
    return undefined;
  const [base, own] = [lineage[at]!, entries.merge(above).layer];
  const inherited = Object.keys(base.layer).filter(
    (key) =>
      own[key] === undefined &&
      origin(base, key) &&
      !ALWAYS_INHERITED.includes(key) &&
      !isDeepStrictEqual(base.layer[key], patterns.circuitBreaker.pattern.options[key]?.default),
  );
  if (inherited.length === 0) return undefined;
  const message = `inherits ${inherited.join(', ')} from configs.default, which it does not in Resilience4j; give it values of its own, or add baseConfig: default if that is meant`;
  return { key: `circuitBreaker.configs.${name}`, source: next.source, message };
};

const listKeepsPredicate =
  (list: string, predicate: string): Rule =>
  ({ lineage, merged }, origin) => {
    const last = (key: string): number => lineage.findLastIndex(({ layer }) => layer[key] !== undefined);
    if (last(predicate) < 0 || last(list) <= last(predicate)) return undefined;
    return tell(origin(merged, list), `in Resilience4j this list drops the inherited ${predicate}; here both count`);
  };

/** Resilience4j builds the waits in the last entry that sets one. Only a retry's entry sees inherited flags. */
const flagWithoutWait =
  (flag: string, wait: string, inheritsFlags: boolean): Rule =>
  ({ lineage, merged }, origin) => {
    if (merged.layer[flag] !== true) return undefined;
    const builder = lineage.findLastIndex(({ layer }) => layer[wait] !== undefined);
    const seen = builder < 0 ? [] : lineage.slice(inheritsFlags ? 0 : builder, builder + 1);
    if (seen.findLast(({ layer }) => layer[flag] !== undefined)?.layer[flag] === true) return undefined;
    const message = `Resilience4j ignores this unless ${wait} stands beside it; here it applies; write the two together`;
    return tell(origin(merged, flag), message);
  };

const capWithoutMultiplier =
  (cap: string): Rule =>
  ({ merged }, origin) => {
    const { enableExponentialBackoff, exponentialBackoffMultiplier } = merged.layer;
    if (enableExponentialBackoff !== true || exponentialBackoffMultiplier !== undefined || merged.layer.backoff)
      return undefined;
    const message =
      'Resilience4j ignores this unless exponentialBackoffMultiplier is set; here it applies; set that too';
    return tell(origin(merged, cap), message);
  };

const waitRules = (wait: string, cap: string, inheritsFlags: boolean): Rule[] => [
  flagWithoutWait('enableExponentialBackoff', wait, inheritsFlags),
  flagWithoutWait('enableRandomizedWait', wait, inheritsFlags),
  capWithoutMultiplier(cap),
];

const RULES: Partial<Record<ModuleKey, readonly Rule[]>> = {
  retry: waitRules('waitDuration', 'exponentialMaxWaitDuration', true),
  circuitBreaker: [
    namedConfigInherits,
    listKeepsPredicate('recordExceptions', 'recordFailurePredicate'),
    listKeepsPredicate('ignoreExceptions', 'ignoreExceptionPredicate'),
    ...waitRules('waitDurationInOpenState', 'exponentialMaxWaitDurationInOpenState', false),
  ],
  rateLimiter: [periodLeftOut],
  bulkhead: [queueOnSemaphore],
};

/**
 * Tells where Resilience4j would make something else of these very settings, once for each key.
 * @param javaSources The lines and variables that stand under a `resilience4j` root.
 */
export function tellDifferences(
  module: ModuleKey,
  entries: Entries,
  javaSources: ReadonlySet<string>,
  problems: Problems,
): void {
  const rules = RULES[module];
  if (!rules || javaSources.size === 0) return;
  const origin: JavaOrigin = ({ origins }, option) => {
    const found = origins.get(option);
    return found?.key.endsWith(`.${option}`) && javaSources.has(found.source) ? found : undefined;
  };
  const found = entries.subjects().flatMap((subject) => rules.flatMap((rule) => rule(subject, origin, entries) ?? []));
  for (const problem of new Map(found.map((each) => [each.key, each])).values()) problems.notices.push(problem);
}
