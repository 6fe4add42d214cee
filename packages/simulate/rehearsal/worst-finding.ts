import type { Stack } from '../../config/index.js';
import type { PatternKey } from '../../core/index.js';
import type { Outage } from '../standard-outages.js';
import { remediesFor, withRemedy, type Remedy } from './remedies.js';
import type { Contender, OutageResult, Outcome } from './results.js';

/** Where the settings did worst, and what was shown to be behind it. */
export interface Finding {
  readonly result: OutageResult;
  /** `served`: callers went without answers that were possible. `load`: the upstream was sent too much. */
  readonly kind: 'served' | 'load';
  /** Who showed that better was possible. */
  readonly betterWas: Exclude<Contender, 'yours'>;
  /** The changes that cured most of it, or at least a good part, and the outcome with them. */
  readonly proof: { readonly remedies: readonly Remedy[]; readonly outcome: Outcome } | undefined;
}

/** Smaller differences are within the noise between seeds. */
export const NOISE = 0.03;
/** One more attempt for each call weighs as much as this share of answers lost. */
const WEIGHT_OF_LOAD = 0.2;
/** Retries up to here are the price of serving callers. */
export const FAIR_LOAD = 1.3;
const MOST_TRIALS = 12;
const CURED = 0.85;
const HELPED = 0.25;

const servedIn = (outcome: Outcome): number => Math.min(outcome?.served ?? 0, 1);

function harmOf(kind: Finding['kind'], outcome: Outcome, result: OutageResult): number {
  if (kind === 'served') return Math.max(servedIn(result.unprotected), servedIn(result.adaptive)) - servedIn(outcome);
  // A run that had to be stopped counts as ten attempts a call too many.
  return WEIGHT_OF_LOAD * ((outcome?.load ?? 10 + FAIR_LOAD) - FAIR_LOAD);
}

/** Calls that are lost while nothing is wrong are lost every day, so that comes before any outage. */
function worstOf(results: readonly OutageResult[]) {
  const harms = results.flatMap((result) =>
    (result.yours ? (['served', 'load'] as const) : (['load'] as const)).map((kind) => {
      return { result, kind, harm: harmOf(kind, result.yours, result) };
    }),
  );
  const real = harms.filter(({ harm }) => harm > NOISE).sort((a, b) => b.harm - a.harm);
  return real.find(({ result }) => result.outage.name === 'healthy') ?? real[0];
}

/**
 * Finds the worst result, and plays that outage again with one option changed at a time. If no single change cures
 * it, a second is tried on top of the best. Undefined if the settings did well everywhere.
 */
export async function worstFinding(
  results: readonly OutageResult[],
  stack: Stack,
  order: readonly PatternKey[],
  play: (stack: Stack, outage: Outage) => Promise<Outcome>,
): Promise<Finding | undefined> {
  const worst = worstOf(results);
  if (!worst) return undefined;
  const { result, kind, harm } = worst;
  // Sparing the upstream by turning away callers who were being served is no cure.
  const shareCured = (outcome: Outcome): number => {
    const lost = kind === 'load' && result.yours ? Math.max(servedIn(result.yours) - servedIn(outcome) - NOISE, 0) : 0;
    return 1 - (Math.max(harmOf(kind, outcome, result), 0) + lost) / harm;
  };

  let best = { remedies: [] as Remedy[], stack, outcome: result.yours, cured: 0 };
  let trials = 0;
  for (let round = 0; round < 2 && best.cured < CURED; round++) {
    const base = best;
    // Only retries multiply calls, and trials that keep them are the slowest.
    const isLikeliest = ({ pattern }: Remedy): number => Number(kind === 'load' && pattern === 'retry');
    for (const remedy of remediesFor(base.stack, result.outage).sort((a, b) => isLikeliest(b) - isLikeliest(a))) {
      if (best.cured >= CURED || trials >= MOST_TRIALS) break;
      if (base.remedies.some(({ pattern, option }) => pattern === remedy.pattern && option === remedy.option)) continue;
      trials++;
      const changed = withRemedy(base.stack, remedy, order);
      const outcome = await play(changed, result.outage);
      const cured = shareCured(outcome);
      if (cured > best.cured && cured > base.cured + HELPED / 2)
        best = { remedies: [...base.remedies, remedy], stack: changed, outcome, cured };
    }
    if (best === base) break;
  }

  // Saying that Adaptive did better is fair only where doing nothing did not do as well.
  const byAdaptive = kind === 'served' && servedIn(result.adaptive) > servedIn(result.unprotected) + NOISE;
  const proof = best.cured >= HELPED ? { remedies: best.remedies, outcome: best.outcome } : undefined;
  return { result, kind, betterWas: byAdaptive ? 'adaptive' : 'unprotected', proof };
}
