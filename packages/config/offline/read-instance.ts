import * as core from '../../core/index.js';
import { nearestName, PATTERN_KEYS, Problems, quote, ResilienceConfigError } from '../../core/index.js';
import type { ConfigProblem, ErrorMatcher, PatternKey } from '../../core/index.js';
import type { Member } from '../advice/stack.js';
import { counterpartOf } from '../binding/java/classes.js';
import { named } from '../binding/java/predicates.js';
import { Names, type Place } from '../binding/names.js';
import { nested } from '../nesting.js';
import { reviewProblems } from '../settle-problems.js';
import { readOffline, type OfflineReading, type OfflineSources } from './read-offline.js';

/** What the files say about one name, for running it without the application. */
export interface InstanceSettings {
  readonly name: string;
  /** Outermost first. A function among the options only has the name that the files gave. */
  readonly stack: readonly Member[];
  /** Every pattern, outermost first. */
  readonly order: readonly PatternKey[];
  /** The patterns that are not in the stack, and have a default config. */
  readonly onlyByDefault: readonly PatternKey[];
  /** The entries of error lists that name a class which only the application has. */
  readonly ownClasses: ReadonlySet<unknown>;
  readonly files: readonly string[];
  readonly warnings: readonly ConfigProblem[];
  /** `file:line` or a variable. Undefined for a default. */
  sourceOf(pattern: PatternKey, option: string): string | undefined;
}

/** Unlike an error code or a kind of failure, it begins with a capital and goes on in lower case. */
const CLASS_NAME = /^(?:[\p{L}\p{N}_$]+\.)*\p{Lu}[\p{L}\p{N}_$]*\p{Ll}[\p{L}\p{N}_$]*$/u;

/** Gives Java's well-known classes their meaning, and notes what only the application could resolve. */
class StandInNames extends Names {
  readonly ownClasses = new Set<string>();

  override matchers(written: string, origin: Place): readonly ErrorMatcher[] | undefined {
    const name = written.replace(/\.class$/, '');
    const known = counterpartOf(name) !== undefined || name in core || name in globalThis;
    if (known || !CLASS_NAME.test(name)) return super.matchers(written, origin);
    this.ownClasses.add(name);
    return [name];
  }

  protected override missing(name: string): unknown {
    return named(name, () => undefined);
  }
}

const MOST_NAMED = 10;

function chooseName({ checked }: OfflineReading, wanted: string | undefined): string {
  if (wanted !== undefined && PATTERN_KEYS.some((key) => checked[key].catalogue.mentions(wanted))) return wanted;
  const names = [...new Set(PATTERN_KEYS.flatMap((key) => [...checked[key].options.keys()]))];
  if (wanted === undefined && names.length === 1) return names[0]!;
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  const listed = `the instances are ${names.slice(0, MOST_NAMED).map(quote).join(', ')}${more}`;
  const nearest = wanted === undefined ? undefined : nearestName(wanted, names);
  const hint =
    names.length === 0
      ? 'the settings list no instance, so name one of their configs, such as default'
      : nearest === undefined
        ? listed
        : `the nearest is ${quote(nearest)}${names.length > 1 ? `, and ${listed}` : ''}`;
  const mistake = wanted === undefined ? 'choose an instance with --instance' : `no instance is named ${quote(wanted)}`;
  throw new ResilienceConfigError([{ message: `${mistake}; ${hint}` }]);
}

/**
 * The patterns that have settings under a name, and those in `also`. Without a name it takes the only one.
 * Throws `ResilienceConfigError` if the settings have a mistake, or not that name.
 */
export function readInstance(
  sources: OfflineSources,
  wanted: string | undefined,
  also: readonly PatternKey[] = [],
): InstanceSettings {
  const problems = new Problems();
  const names = new StandInNames({}, problems);
  const reading = readOffline(sources, names, problems);
  const { configuration, checked, files } = reading;
  const review = (): Problems => {
    const reviewed = reviewProblems(problems, configuration);
    if (reviewed.errors.length > 0) throw new ResilienceConfigError(reviewed.errors);
    return reviewed;
  };
  review();
  const name = chooseName(reading, wanted);
  const order = nested(PATTERN_KEYS, (key) => key, configuration);
  const used = order.filter((key) => also.includes(key) || checked[key].catalogue.mentions(name));
  const stack = used.map((pattern) => {
    return { pattern, name, given: checked[pattern].catalogue.optionsOf(name, undefined, problems) };
  });
  return {
    name,
    stack,
    order,
    onlyByDefault: order.filter((key) => !used.includes(key) && configuration.patterns[key].registry.configs?.default),
    ownClasses: names.ownClasses,
    files,
    warnings: review().warnings,
    sourceOf: (pattern, option) => configuration.patterns[pattern].originOf(name, option)?.source,
  };
}
