import { isDeepStrictEqual } from 'node:util';
import {
  isRecord,
  parseOptions,
  patterns,
  quote,
  type Declaration,
  type Layer,
  type OptionTable,
  type PatternKey,
  type Problems,
} from '../../core/index.js';
import { decoratorName, type PolicyUse } from '../model/annotations.js';
import type { GuardedMethod } from '../model/class-model.js';

export type ResolvePlaceholders = (text: string) => string;

/** One policy decorator on one method, and the instance that it stands for. */
export interface Usage {
  readonly method: GuardedMethod;
  readonly use: PolicyUse;
  readonly instanceName: string;
}

/** Spring Retry's default, for a `@Retryable` that is used in Spring Retry's way: without a name. */
const UNNAMED_RETRY_DEFAULTS = { waitDuration: 1000 };

const hasPlaceholder = (value: unknown): value is string => typeof value === 'string' && value.includes('${');

export const placeOf = ({ method, use }: Pick<Usage, 'method' | 'use'>): string =>
  `${method.member.label} ${decoratorName(use.pattern)}`;

/** The text with its placeholders filled in, or undefined if `fail` had to be told why not. */
export function fill(text: string, resolve: ResolvePlaceholders, fail: (message: string) => void): string | undefined {
  try {
    return hasPlaceholder(text) ? resolve(text) : text;
  } catch (error) {
    fail((error as Error).message);
    return undefined;
  }
}

function fillOptions(
  table: OptionTable,
  options: Layer,
  fillText: (key: string, text: string) => string | undefined,
): Layer {
  const entries = Object.entries(options).map(([key, value]) => {
    const option = table[key];
    if (option?.type === 'errors' && [value].flat().some(hasPlaceholder)) {
      const names = (text: string): string[] =>
        fillText(key, text)
          ?.split(',')
          .map((name) => name.trim())
          .filter(Boolean) ?? [];
      return [key, [value].flat().flatMap((each) => (hasPlaceholder(each) ? names(each) : [each]))];
    }
    if (option?.type === 'group' && isRecord(value) && Object.values(value).some(hasPlaceholder)) {
      return [key, fillOptions(option.fields, value, (field, text) => fillText(`${key}.${field}`, text))];
    }
    return [key, hasPlaceholder(value) ? fillText(key, value) : value];
  });
  return Object.fromEntries(entries) as Layer;
}

/** A decorator's options, validated and with their placeholders filled in. */
export function optionsOf(
  usage: Pick<Usage, 'method' | 'use'>,
  resolve: ResolvePlaceholders,
  problems: Problems,
): Layer {
  const { pattern } = patterns[usage.use.pattern];
  return problems.within(placeOf(usage), (findings) => {
    const fillText = (key: string, text: string): string | undefined =>
      fill(text, resolve, (message) => findings.errors.push({ key, message }));
    return parseOptions(pattern, fillOptions(pattern.options, usage.use.options, fillText), findings);
  });
}

/** What all the decorators that name one instance say about it. They may add to each other, but not disagree. */
export function declarationOf(
  pattern: PatternKey,
  usages: readonly Usage[],
  resolve: ResolvePlaceholders,
  problems: Problems,
  ignored: readonly string[] = [],
): Declaration {
  const options: Record<string, unknown> = {};
  const givenBy = new Map<string, Usage>();
  const seen = new Set<PolicyUse>();
  for (const usage of usages) {
    if (seen.has(usage.use)) continue;
    seen.add(usage.use);
    for (const [key, value] of Object.entries(optionsOf(usage, resolve, problems))) {
      const first = givenBy.get(key);
      if (ignored.includes(key)) {
        problems.warnings.push({ key: `${placeOf(usage)}.${key}`, message: 'ignored outside an application' });
      } else if (!first) {
        givenBy.set(key, usage);
        options[key] = value;
      } else if (!isDeepStrictEqual(options[key], value)) {
        const message = `conflicts with ${first.method.member.label}, which gives the instance ${quote(usage.instanceName)} another ${key}; set it in one place, or use two names`;
        problems.errors.push({ key: `${placeOf(usage)}.${key}`, message });
      }
    }
  }
  const unnamedRetry = pattern === 'retry' && usages.some(({ use }) => use.name === undefined);
  return unnamedRetry ? { options, defaults: UNNAMED_RETRY_DEFAULTS } : { options };
}
