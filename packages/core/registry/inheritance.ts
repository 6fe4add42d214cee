import { quote } from '../errors/text.js';
import type { Findings, Layer } from '../options/description.js';
import { nearestName } from '../options/nearest-name.js';

/** Past this many, an unknown name gets no suggestion, so that checking stays linear. */
const MOST_SUGGESTED_FROM = 200;
const DEEPEST_CHAIN = 32;

/** `name` and the configs above it, furthest first. */
export function baseChain(configs: ReadonlyMap<string, Layer>, name: string, findings: Findings): string[] {
  const chain: string[] = [];
  const fail = (message: string): string[] => {
    findings.errors.push({ key: 'baseConfig', message });
    return [];
  };
  for (let next: string | undefined = name; next !== undefined;) {
    const config = configs.get(next);
    if (!config) {
      if (next === 'default') break;
      const nearest = configs.size <= MOST_SUGGESTED_FROM ? nearestName(next, configs.keys()) : undefined;
      const fix = nearest === undefined ? 'add it under configs' : `the nearest is ${quote(nearest)}`;
      return fail(`there is no config named ${quote(next)}; ${fix}`);
    }
    if (chain.includes(next)) return fail(`the configs inherit in a cycle: ${[...chain, next].map(quote).join(' → ')}`);
    if (chain.push(next) > DEEPEST_CHAIN) return fail(`the configs inherit more than ${DEEPEST_CHAIN} deep`);
    next = config.baseConfig as string | undefined;
  }
  return chain.reverse();
}

/**
 * The names of the configs that an instance inherits from, lowest precedence first: `default`, then
 * its `baseConfig`, or else the config that has the instance's own name.
 */
export function inheritedConfigs(
  configs: ReadonlyMap<string, Layer>,
  instanceName: string,
  baseConfig: string | undefined,
  findings: Findings,
): string[] {
  const base = baseConfig ?? (configs.has(instanceName) ? instanceName : 'default');
  // What is wrong above `default` is reported for that config, not again for every instance.
  const defaults = baseChain(configs, 'default', { errors: [], warnings: [] });
  if (base === 'default') return defaults;
  const own = baseChain(configs, base, findings);
  return [...defaults.filter((name) => !own.includes(name)), ...own];
}
