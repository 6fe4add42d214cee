import { configOf, find, type InstanceSettings, type Stack } from '../../config/index.js';
import type { PatternKey } from '../../core/index.js';
import { RunawayError, simulate } from '../engine/simulate.js';
import type { Outage, ResolvedTraffic, Traffic } from '../standard-outages.js';
import { chooseOutages, OTHER_TRAFFIC, settleTraffic } from './programme.js';
import type { OutageResult, Outcome } from './results.js';
import { policyOf } from './stack-policy.js';
import { runnableStack } from './stand-ins.js';
import { comparisonText, findingText } from './verdict.js';
import { worstFinding, type Finding } from './worst-finding.js';

export interface RehearsalOptions {
  readonly traffic: Traffic;
  readonly seed: number;
  /** Also plays the outages whose normal day is not this traffic. */
  readonly all: boolean;
  /** Hears what is about to be played, and the share of the work that is done. */
  readonly onProgress?: ((done: number, activity: string) => void) | undefined;
}

/** One instance's settings in the standard outages, beside no protection and beside Adaptive. */
export interface Rehearsal {
  readonly settings: InstanceSettings;
  /** The patterns that ran, outermost first. */
  readonly patterns: readonly PatternKey[];
  readonly traffic: ResolvedTraffic;
  readonly seed: number;
  readonly adaptive: { readonly idempotent: boolean };
  readonly results: readonly OutageResult[];
  readonly finding: Finding | undefined;
  readonly findingText: string;
  readonly comparisonText: string;
  /** What had to be assumed for this run in particular. */
  readonly assumptions: readonly string[];
}

/** Adaptive may run a call twice only if the settings beside it do. */
function repeatsCalls(stack: Stack): boolean {
  const [retry, adaptive] = [find(stack, 'retry'), find(stack, 'adaptive')];
  const hedges = find(stack, 'hedge') !== undefined;
  return hedges || (!!retry && configOf(retry).maxAttempts > 1) || (!!adaptive && configOf(adaptive).idempotent);
}

/** Throws {@link TrafficError} before anything is played. */
export async function rehearse(settings: InstanceSettings, options: RehearsalOptions): Promise<Rehearsal> {
  const { seed, all, onProgress } = options;
  const { stack, assumptions } = runnableStack(settings);
  const traffic = settleTraffic(options.traffic, stack, assumptions);
  const outages = chooseOutages(traffic, all, assumptions);
  const idempotent = repeatsCalls(stack);
  assumptions.push(
    idempotent
      ? 'Adaptive was given the deadline and idempotent: true, because your settings also run a call more than once.'
      : 'Adaptive was given the deadline, and not idempotent, because your settings never run a call twice.',
  );

  const play = (each: Stack, outage: Outage): Promise<Outcome> =>
    simulate(outage, policyOf(each), seed).catch((error: unknown) => {
      if (error instanceof RunawayError) return undefined;
      throw error;
    });
  const steps = outages.length + 2;
  const results: OutageResult[] = [];
  for (const outage of outages) {
    onProgress?.(results.length / steps, outage.name);
    const adaptive = {
      pattern: 'adaptive',
      name: settings.name,
      given: { deadline: outage.deadlineMs, idempotent },
    } as const;
    results.push({
      outage,
      yours: await play(stack, outage),
      unprotected: await play([], outage),
      adaptive: await play([adaptive], outage),
    });
  }

  onProgress?.(results.length / steps, 'looking for the cause of the worst');
  // Settings cannot be blamed for not suiting some other service.
  const own = results.filter(({ outage }) => !OTHER_TRAFFIC.has(outage.name));
  const finding = await worstFinding(own, stack, settings.order, play);
  const ran = stack.map(({ pattern }) => pattern);
  return {
    settings,
    patterns: ran,
    traffic,
    seed,
    adaptive: { idempotent },
    results,
    finding,
    findingText: findingText(finding, {
      ...settings,
      stack: settings.stack.filter(({ pattern }) => ran.includes(pattern)),
    }),
    comparisonText: comparisonText(results),
    assumptions,
  };
}
