// The sentences that sum a rehearsal up.
import { configOf, find, plainValue, type InstanceSettings, type Stack } from '../../config/index.js';
import { patterns, printable, propertyOf, type OptionTable, type PatternKey } from '../../core/index.js';
import type { Scores } from '../engine/scores.js';
import { formatList, formatShare, formatTime } from '../format.js';
import type { Remedy } from './remedies.js';
import type { OutageResult, Outcome } from './results.js';
import { NOISE, type Finding } from './worst-finding.js';

const attempts = ({ load }: Scores): string => `${load.toFixed(load < 1 ? 2 : 1)} attempts for each call`;

function valueText(pattern: PatternKey, option: string, value: unknown): string {
  const options: OptionTable = patterns[pattern].pattern.options;
  if (options[option]?.type === 'duration')
    return Number(value) < 1000 ? `${Number(value)} ms` : `${Number(value) / 1000} s`;
  const plain = plainValue(value);
  return printable(Array.isArray(plain) ? `[${plain.join(', ')}]` : String(plain));
}

function causeText({ pattern, option }: Remedy, settings: InstanceSettings): string {
  const member = find(settings.stack, pattern);
  if (!member) return `that no ${pattern}.${option} is set`;
  const source = settings.sourceOf(pattern, option);
  const current = valueText(pattern, option, propertyOf(configOf(member), option));
  const place =
    source === undefined ? (option in member.given ? 'from your settings' : 'the default') : printable(source);
  return `${pattern}.${option} (${current}, ${place})`;
}

function changeText({ pattern, option, value, along }: Remedy, stack: Stack, alone: boolean): string {
  const pairs = Object.entries({ [option]: value, ...along }).map(
    ([key, each]) => `${key} ${valueText(pattern, key, each)}`,
  );
  if (!find(stack, pattern)) return `a ${pattern} of ${formatList(pairs)}`;
  return alone ? valueText(pattern, option, value) : formatList(pairs);
}

function symptomText({ result, kind, betterWas }: Finding): string {
  const { outage, yours } = result;
  const where = outage.name === 'healthy' ? 'With nothing wrong' : `In "${outage.name}"`;
  if (!yours) return `${where}, your settings retried so often that the run was stopped.`;
  if (kind === 'load') return `${where}, your settings sent the upstream ${attempts(yours)}.`;
  const better = `${betterWas === 'adaptive' ? 'with Adaptive' : 'with no protection'} it was ${formatShare(result[betterWas]!.served)}`;
  const after = formatTime(1000 * outage.seconds![2]);
  const lasting = yours.recoveryMs === Infinity && Object.keys(outage.trouble).length > 0;
  const tail = lasting ? ` Service had not recovered ${after} after the trouble had ended.` : '';
  return `${where}, your settings served ${formatShare(yours.served)} of the possible answers; ${better}.${tail}`;
}

/** What went worst, and the option behind it. A cause is named only if a run with that option changed has shown it. */
export function findingText(finding: Finding | undefined, settings: InstanceSettings): string {
  if (!finding) {
    return 'Nothing stands out. In every outage your settings served about as many calls as the better of no protection and Adaptive, and did not flood the upstream.';
  }
  const { proof, kind } = finding;
  if (!proof?.outcome)
    return `${symptomText(finding)} No change to one or two options that was tried did much about it.`;
  const { remedies, outcome } = proof;
  const causes = formatList(remedies.map((remedy) => causeText(remedy, settings)));
  const changes = formatList(remedies.map((remedy) => changeText(remedy, settings.stack, remedies.length === 1)));
  const effect = kind === 'load' ? `sent ${attempts(outcome)}` : `served ${formatShare(outcome.served)}`;
  return `${symptomText(finding)} Behind it ${remedies.length === 1 ? 'is' : 'are'} ${causes}: with ${changes}, the same run ${effect}.`;
}

/** Nothing is known of a run that was stopped. */
const servesMore = (a: Outcome, b: Outcome): boolean => !!a && !!b && a.served > b.served + NOISE;

/** Serving as many for clearly less load is better too. */
const sparesMore = (a: Outcome, b: Outcome): boolean =>
  !!a && !!b && !servesMore(a, b) && !servesMore(b, a) && a.load < 0.8 * b.load && a.load < b.load - 0.05;

/** Where the settings beat Adaptive, and where it beat them. */
export function comparisonText(results: readonly OutageResult[]): string {
  const where = (test: (result: OutageResult) => boolean): string[] =>
    results.filter(test).map(({ outage }) => `"${outage.name}"`);
  const more = where(({ yours, adaptive }) => servesMore(yours, adaptive));
  const lighter = where(({ yours, adaptive }) => sparesMore(yours, adaptive));
  const fewer = where(({ yours, adaptive }) => servesMore(adaptive, yours));
  const heavier = where(({ yours, adaptive }) => sparesMore(adaptive, yours));
  const sentences = [
    more.length > 0 && `Your settings served more than Adaptive in ${formatList(more)}.`,
    lighter.length > 0 && `Your settings served as many as Adaptive, with less load, in ${formatList(lighter)}.`,
    fewer.length > 0 && `Adaptive served more in ${fewer.length} of the ${results.length} outages.`,
    heavier.length > 0 &&
      `Adaptive served as many, with less load, in ${heavier.length} of the ${results.length} outages.`,
  ].filter((sentence) => sentence !== false);
  return sentences.join(' ') || 'Your settings and Adaptive did about equally well in every run that finished.';
}
