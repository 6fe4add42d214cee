import { plainValue } from '../../config/index.js';
import { meetsGoal } from '../engine/scores.js';
import type { Rehearsal } from '../rehearsal/rehearse.js';
import { CONTENDERS, type OutageResult, type Outcome } from '../rehearsal/results.js';
import type { Outage } from '../standard-outages.js';

/** Raised when a field goes or changes its meaning. New fields may come without that. */
const VERSION = 1;

function scoresOf(outcome: Outcome, { goal }: Outage): object | null {
  if (!outcome) return null;
  const { timeline, ...scores } = outcome;
  return { ...scores, meetsGoal: meetsGoal(outcome, goal) };
}

function outageOf(result: OutageResult): object {
  const { name, description, goal, ...scenario } = result.outage;
  const scores = CONTENDERS.map((contender) => [contender, scoresOf(result[contender], result.outage)] as const);
  return { name, description, scenario, goal, scores: Object.fromEntries(scores) };
}

function findingOf({ finding, findingText }: Rehearsal): object | null {
  if (!finding) return null;
  const { result, kind, proof } = finding;
  const changes = proof?.remedies.flatMap(({ pattern, option, value, along }) =>
    Object.entries({ [option]: value, ...along }).map(([key, each]) => ({
      option: `${pattern}.${key}`,
      value: plainValue(each),
    })),
  );
  return {
    outage: result.outage.name,
    kind,
    text: findingText,
    changes: changes ?? [],
    scoresWithChanges: scoresOf(proof?.outcome, result.outage),
  };
}

/** A time that never came is `null`, as JSON has no Infinity. */
export function jsonReport(rehearsal: Rehearsal): string {
  const { settings, patterns, traffic, seed, adaptive, results, assumptions } = rehearsal;
  const report = {
    version: VERSION,
    instance: settings.name,
    files: settings.files,
    patterns,
    traffic,
    seed,
    adaptive,
    outages: results.map(outageOf),
    finding: findingOf(rehearsal),
    comparison: rehearsal.comparisonText,
    assumptions,
    warnings: settings.warnings,
  };
  return JSON.stringify(report, null, 2);
}
