import { ANY_OTHER, leafOptions, type CheckReport, type EffectiveValue } from '../config/index.js';
import { describeProblem, patterns, printable, quote, type PatternKey } from '../core/index.js';

const VALUE_WIDTH = 14;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function formatInstance(pattern: PatternKey, name: string, values: Record<string, EffectiveValue>): string[] {
  const options = new Map(leafOptions(patterns[pattern].pattern.options));
  const width = Math.max(...Object.keys(values).map((key) => key.length));
  const rows = Object.entries(values).map(([option, { value, source, key }]) => {
    const unit = options.get(option)?.type === 'duration' ? ' ms' : '';
    const text = Array.isArray(value) ? `[${value.join(', ')}]` : `${String(value)}${unit}`;
    const via = key === undefined || key === `${pattern}.instances.${name}.${option}` ? '' : ` (${key})`;
    return printable(`  ${option.padEnd(width)}  ${text.padEnd(VALUE_WIDTH)}  ${source}${via}`, Infinity);
  });
  return ['', `${pattern} ${name === ANY_OTHER ? '(any other name)' : printable(name)}`, ...rows];
}

function verdict({ valid, errors, warnings, predicatesNeeded }: CheckReport, instances: number): string {
  const found = valid ? counted(instances, 'instance') : counted(errors.length, 'error');
  const counts = `${found}, ${counted(warnings.length, 'warning')}.`;
  if (predicatesNeeded.length === 0) return `${valid ? 'Valid' : 'Not valid'}: ${counts}`;
  const names = predicatesNeeded.map(quote).join(', ');
  const needs = `The application cannot start until these predicates are registered: ${names}. Once they are, list them in --registered.`;
  return `${needs}\n${valid ? 'Incomplete' : 'Not valid'}: ${counts}`;
}

/** The report for a terminal: the values, then the problems, and the verdict last. */
export function formatReport(report: CheckReport): string {
  const { files, profiles, errors, warnings, instances } = report;
  const listed = Object.entries(instances).flatMap(([pattern, byName]) =>
    Object.entries(byName).map(([name, values]) => ({ pattern: pattern as PatternKey, name, values })),
  );
  const problems = [
    ...warnings.map((problem) => `warning: ${describeProblem(problem)}`),
    ...errors.map((problem) => `error: ${describeProblem(problem)}`),
  ];
  const count = listed.filter(({ name }) => name !== ANY_OTHER).length;
  return [
    `Files: ${files.map((file) => printable(file, Infinity)).join(', ') || 'none'}`,
    `Profiles: ${profiles.join(', ')}`,
    ...listed.flatMap(({ pattern, name, values }) => formatInstance(pattern, name, values)),
    ...(problems.length > 0 ? ['', ...problems] : []),
    '',
    verdict(report, count),
  ].join('\n');
}
