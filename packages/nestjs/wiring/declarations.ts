import { isDeepStrictEqual } from 'node:util';
import type { Configuration } from '../../config/index.js';
import {
  isRecord,
  parseOptions,
  patterns,
  quote,
  writableOptions,
  type Declaration,
  type Layer,
  type OptionTable,
  type PatternKey,
  type Problems,
} from '../../core/index.js';
import { decoratorName, type PolicyUse } from '../model/annotations.js';
import type { GuardedMethod } from '../model/guarded-method.js';

/** One policy decorator on one method, and the instance that it stands for. */
export interface Usage {
  readonly method: GuardedMethod;
  readonly use: PolicyUse;
  readonly instanceName: string;
}

/** Spring Retry's default, for a `@Retryable` that is used in Spring Retry's way: without a name. */
const UNNAMED_RETRY_DEFAULTS = { waitDuration: 1000 };

const hasPlaceholder = (value: unknown): value is string => typeof value === 'string' && value.includes('${');

/** What a decorator has for an option, be it under a word that translates to it. */
function writtenFor({ pattern, options }: PolicyUse, key: string): unknown {
  const words = Object.entries(patterns[pattern].pattern.translations ?? {});
  const word = words.find(([, { sameAs }]) => sameAs.includes(key))?.[0];
  return options[key] ?? (word && options[word]);
}

/** Decorators that are written alike agree, even where each is turned into a predicate of its own. */
function writtenAlike(a: PolicyUse, b: PolicyUse, key: string): boolean {
  const written = writtenFor(a, key);
  return written !== undefined && isDeepStrictEqual(written, writtenFor(b, key));
}

export const placeOf = ({ method, use }: Pick<Usage, 'method' | 'use'>): string =>
  `${method.member.label} ${decoratorName(use.pattern)}`;

type Sources = Pick<Configuration, 'readValue'>;

function filled(table: OptionTable, options: Layer, place: string, sources: Sources, problems: Problems): Layer {
  const entries = Object.entries(options).map(([name, value]) => {
    const option = Object.hasOwn(table, name) ? table[name] : undefined;
    const key = `${place}.${name}`;
    if (option?.type === 'group' && isRecord(value) && Object.values(value).some(hasPlaceholder)) {
      return [name, filled(option.fields, value, key, sources, problems)];
    }
    return [
      name,
      option && [value].flat().some(hasPlaceholder) ? sources.readValue(option, key, value, problems) : value,
    ];
  });
  return Object.fromEntries(entries) as Layer;
}

const NAME: OptionTable = { name: { type: 'string', description: "The instance's name." } };

/** The name that a decorator gives, with its placeholders filled in. */
export function nameOf(usage: Pick<Usage, 'method' | 'use'>, sources: Sources, problems: Problems): string | undefined {
  if (usage.use.name === undefined) return undefined;
  const { name } = filled(NAME, { name: usage.use.name }, placeOf(usage), sources, problems);
  return typeof name === 'string' && name !== '' ? name : undefined;
}

/** A decorator's options, validated and with their placeholders filled in. */
export function optionsOf(usage: Pick<Usage, 'method' | 'use'>, sources: Sources, problems: Problems): Layer {
  const { pattern } = patterns[usage.use.pattern];
  const place = placeOf(usage);
  const options = filled(writableOptions(pattern), usage.use.options, place, sources, problems);
  return problems.within(place, (findings) => parseOptions(pattern, options, findings));
}

/** What all the decorators that name one instance say about it. They may add to each other, but not disagree. */
export function declarationOf(
  pattern: PatternKey,
  usages: readonly Usage[],
  sources: Sources,
  problems: Problems,
  ignored: readonly string[] = [],
): Declaration {
  const options: Record<string, unknown> = {};
  const givenBy = new Map<string, Usage>();
  const seen = new Set<PolicyUse>();
  for (const usage of usages) {
    if (seen.has(usage.use)) continue;
    seen.add(usage.use);
    for (const [key, value] of Object.entries(optionsOf(usage, sources, problems))) {
      const first = givenBy.get(key);
      if (ignored.includes(key)) {
        problems.warnings.push({ key: `${placeOf(usage)}.${key}`, message: 'ignored outside an application' });
      } else if (!first) {
        givenBy.set(key, usage);
        options[key] = value;
      } else if (patterns[pattern].pattern.options[key]?.lenient) {
        options[key] ||= value;
      } else if (!isDeepStrictEqual(options[key], value) && !writtenAlike(first.use, usage.use, key)) {
        const message = `conflicts with ${first.method.member.label}, which gives the instance ${quote(usage.instanceName)} another ${key}; set it in one place, or use two names`;
        problems.errors.push({ key: `${placeOf(usage)}.${key}`, message });
      }
    }
  }
  const unnamedRetry = pattern === 'retry' && usages.some(({ use }) => use.name === undefined);
  return unnamedRetry ? { options, defaults: UNNAMED_RETRY_DEFAULTS } : { options };
}
