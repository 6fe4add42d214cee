// A key that a release adds was unknown to the one before, and a file could hold anything there. So a mistake in
// such a key must not stop an application that has not asked for the new feature.
import { patterns, Problems, type ConfigProblem, type PatternKey } from '../../core/index.js';
import { checkPattern } from '../check-patterns.js';
import type { Configuration, Excuses, PatternSettings } from '../configuration.js';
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

/** A variable that names no config or instance got no warning before its module came, so `strict` let it pass. */
const passedStrict = ({ source = '', key = '' }: ConfigProblem): boolean =>
  /^resilience_/i.test(source) && !/^\w+\.(configs|instances)\b/.test(key);

/** The mistakes in later keys of one reading. Each is a warning until something shows that its key is ours. */
export class Excused implements Excuses {
  private readonly mistakes: { scope: string; error: ConfigProblem; warning: ConfigProblem }[] = [];

  /** Takes the errors in later options out of `problems`. The binder has left those values out. */
  constructor(private readonly problems: Problems) {
    for (const error of takeOut(problems.errors, isLaterOption)) this.add(error.key!, error, 'It is ignored');
  }

  /** Does the same for a later module, and gives settings that its registry is sure to take. */
  module(key: PatternKey, settings: PatternSettings, locate: Configuration['locate']): PatternSettings {
    const why = `in case the key is your application's own; a decorator for ${key} makes this an error`;
    for (const error of takeOut(this.problems.errors, (each) => moduleOf(each) === key)) {
      this.add(key, error, `It is ignored, ${why}`);
    }
    const together = new Problems();
    checkPattern(key, settings, together);
    for (const error of together.errors) this.add(key, locate(error), `All of ${key} is ignored, ${why}`);
    return together.errors.length > 0 ? { ...settings, registry: {}, onlyInVariables: [] } : settings;
  }

  get scopes(): ReadonlySet<string> {
    return new Set(this.mistakes.map(({ scope }) => scope));
  }

  private add(scope: string, error: ConfigProblem, effect: string): void {
    const warning = { ...error, message: `${error.message}. ${effect}` };
    this.mistakes.push({ scope, error, warning });
    this.problems[passedStrict(error) ? 'notices' : 'warnings'].push(warning);
  }

  revoke(isOurs: (scope: string) => boolean, problems: Problems): void {
    const ours = this.mistakes.filter(({ scope }) => isOurs(scope));
    const warnings = new Set(ours.map(({ warning }) => warning));
    for (const list of [problems.warnings, problems.notices]) takeOut(list, (each) => warnings.has(each));
    for (const { error } of ours) problems.errors.push(error);
  }
}
