import type { Duration } from '../options/duration.js';
import { commonOptions, type CommonOptions, type PerCall, type Resolved } from '../options/shared-options.js';
import { INNERMOST, type Pattern } from '../policy/pattern.js';

export interface HedgeBudgetOptions {
  /** Hedges that each call earns. @default 0.1 */
  ratio?: number;
  /** Hedges that can be saved up, and that a new instance starts with. @default 10 */
  burst?: number;
}

export interface HedgeOptions extends CommonOptions {
  /** How long an attempt runs before another is started beside it. @default learnt from recent calls */
  delay?: PerCall<Duration>;
  /** The share of recent calls, in percent, that the learnt delay is long enough for. @default 95 */
  percentile?: number;
  /** How many attempts a call may have besides its first. 0 turns hedging off. @default 1 */
  maxHedges?: PerCall<number>;
  /** Limits hedges to a share of all calls. */
  budget?: HedgeBudgetOptions;
}

export type HedgeConfig = Resolved<
  HedgeOptions,
  { delay?: number; maxHedges: number; budget: Readonly<Required<HedgeBudgetOptions>> }
>;

const BUDGET = Object.freeze({ ratio: 0.1, burst: 10 });

export const hedgePattern: Pattern<HedgeConfig> = {
  key: 'hedge',
  title: 'Hedge',
  aspectOrder: INNERMOST - 2,
  options: {
    delay: {
      type: 'duration',
      min: 0,
      perCall: true,
      description: 'How long an attempt runs before another is started beside it. Learnt from recent calls unless set.',
    },
    percentile: {
      type: 'number',
      default: 95,
      min: 50,
      below: 100,
      description: 'The share of recent calls, in percent, that the learnt delay is long enough for.',
    },
    maxHedges: {
      type: 'integer',
      default: 1,
      min: 0,
      max: 10,
      perCall: true,
      description: 'How many attempts a call may have besides its first. 0 turns hedging off.',
    },
    budget: {
      type: 'group',
      description: 'Limits hedges to a share of all calls.',
      fields: {
        ratio: { type: 'number', default: BUDGET.ratio, min: 0, max: 10, description: 'Hedges that each call earns.' },
        burst: {
          type: 'integer',
          default: BUDGET.burst,
          min: 1,
          description: 'Hedges that can be saved up, and that a new instance starts with.',
        },
      },
    },
    ...commonOptions,
  },
  derived: ({ budget = BUDGET }) => ({ budget }),
};
