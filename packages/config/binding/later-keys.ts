// A key that a release adds was unknown to the one before, and a file could hold anything there. So a mistake in
// such a key must not stop an application that has not asked for the new feature.
import { patterns, Problems, type ConfigProblem, type PatternKey } from '../../core/index.js';
import { checkPattern } from '../check-patterns.js';
import type { Configuration, PatternSettings } from '../configuration.js';
import type { ModuleKey } from './vocabulary.js';

/** The modules of the first release. This never grows, so each new pattern is a later one. */
const FIRST_MODULES: ReadonlySet<ModuleKey> = new Set([
  'retry',
  'circuitBreaker',
  'rateLimiter',
  'timeLimiter',
  'bulkhead',
  'threadPoolBulkhead',
]);

/** Options that came later than their pattern. `npm run test:compat` fails if one is missing. */
const LATER_OPTIONS: Readonly<Record<string, readonly string[]>> = {
  retry: Object.keys(patterns.retry.pattern.translations!),
  rateLimiter: ['drainPermissionsOnResult'],
  cache: ['keepIf', 'staleFor', 'version'],
};

/** Whether an application may have keys and variables of its own under this name. */
export const isLaterModule = (key: ModuleKey): boolean => !FIRST_MODULES.has(key);

const moduleOf = ({ key = '' }: Pick<ConfigProblem, 'key'>): string => key.split('.', 1)[0]!;

export function isLaterOption(place: Pick<ConfigProblem, 'key'>): boolean {
  const option = /^\w+\.(?:configs|instances)\..+\.(\w+)$/s.exec(place.key ?? '')?.[1];
  return option !== undefined && LATER_OPTIONS[moduleOf(place)]?.includes(option) === true;
}

function takeOut(list: ConfigProblem[], isWanted: (problem: ConfigProblem) => boolean): ConfigProblem[] {
  const all = list.splice(0);
  for (const problem of all) if (!isWanted(problem)) list.push(problem);
  return all.filter(isWanted);
}

/** Makes warnings of the errors in later options. The binder has left those values out. */
export function excuseLaterOptions(problems: Problems): void {
  for (const problem of takeOut(problems.errors, isLaterOption)) {
    problems.warnings.push({ ...problem, message: `${problem.message}. It is ignored` });
  }
}

/** What each warning about a later module would be as an error. */
const excused = new WeakMap<ConfigProblem, ConfigProblem>();

/** A variable that names no config or instance got no warning before its module came, so `strict` let it pass. */
const passedStrict = ({ source = '', key = '' }: ConfigProblem): boolean =>
  /^resilience_/i.test(source) && !/^\w+\.(configs|instances)\b/.test(key);

/** Makes warnings of the errors under a later module, and gives settings that its registry is sure to take. */
export function excuseLaterModule(
  key: PatternKey,
  settings: PatternSettings,
  locate: Configuration['locate'],
  problems: Problems,
): PatternSettings {
  const together = new Problems();
  checkPattern(key, settings, together);
  const mistakes: ConfigProblem[] = [];
  const excuse = (error: ConfigProblem, effect: string): void => {
    const message = `${error.message}. ${effect}, in case the key is your application's own; a decorator for ${key} makes this an error`;
    const warning = { ...error, message };
    excused.set(warning, error);
    mistakes.push(error);
    problems[passedStrict(error) ? 'notices' : 'warnings'].push(warning);
  };
  for (const error of takeOut(problems.errors, (each) => moduleOf(each) === key)) excuse(error, 'It is ignored');
  for (const error of together.errors) excuse(locate(error), `All of ${key} is ignored`);
  return { ...settings, mistakes, ...(together.errors.length > 0 && { registry: {}, onlyInVariables: [] }) };
}

/** For an application that uses a pattern. The keys under its name are then ours, and their mistakes are errors. */
export function claimModule({ mistakes }: PatternSettings, problems: Problems): void {
  if (mistakes.length === 0) return;
  const claimed = new Set<ConfigProblem | undefined>(mistakes);
  for (const list of [problems.warnings, problems.notices]) takeOut(list, (each) => claimed.has(excused.get(each)));
  for (const mistake of mistakes) problems.errors.push(mistake);
}
