import type { ConfigProblem, ErrorMatcher, Problems } from '../../core/index.js';
import type { Entries, Entry } from './entries.js';
import type { Names } from './names.js';
import type { ModuleKey } from './vocabulary.js';

interface Judging {
  /** An error counts only if one of these lists, or else the predicate, says so. */
  readonly lists: readonly string[];
  readonly predicate: string;
  readonly outcome: string;
}

const JUDGING: Partial<Record<ModuleKey, Judging>> = {
  retry: {
    lists: ['retryExceptions', 'retryFor'],
    predicate: 'retryExceptionPredicate',
    outcome: 'this will never retry after an error',
  },
  circuitBreaker: {
    lists: ['recordExceptions'],
    predicate: 'recordFailurePredicate',
    outcome: 'this will never open on errors',
  },
};

function inertList({ layer, origins }: Entry, judging: Judging, names: Names): ConfigProblem | undefined {
  const { lists, predicate, outcome } = judging;
  const reaches = (key: string) => ((layer[key] ?? []) as ErrorMatcher[]).map((matcher) => names.reachOf(matcher));
  if (reaches('ignoreExceptions').includes('everything')) {
    return { ...origins.get('ignoreExceptions'), message: `the list matches every error, so ${outcome}` };
  }
  const listed = lists.flatMap(reaches);
  if (listed.length === 0 || layer[predicate] !== undefined) return undefined;
  if (!listed.every((reach) => reach === 'nothing' || reach === 'unknown')) return undefined;
  const message = listed.includes('unknown')
    ? `no class in the list is known here, so ${outcome}, unless one of yours has such a name`
    : `the list matches no error in Node, so ${outcome}`;
  return { ...origins.get(lists.find((key) => reaches(key).length > 0)!), message };
}

/** Tells of error lists that switch a whole pattern off. A list that has a warning already gets no second line. */
export function tellInertLists(module: ModuleKey, entries: Entries, names: Names, problems: Problems): void {
  const judging = JUDGING[module];
  if (!judging) return;
  const found = entries.subjects().flatMap(({ merged }) => inertList(merged, judging, names) ?? []);
  const warned = new Map(problems.warnings.map(({ key }, at) => [key, at]));
  for (const problem of new Map(found.map((each) => [each.key, each])).values()) {
    const at = warned.get(problem.key);
    const warning = at === undefined ? undefined : problems.warnings[at];
    if (warning) problems.warnings[at!] = { ...warning, message: `${warning.message}; ${problem.message}` };
    else problems.notices.push(problem);
  }
}
