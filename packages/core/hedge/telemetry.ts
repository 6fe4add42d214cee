import { counter, highest, telemetry } from '../policy/telemetry.js';
import type { Hedge } from './hedge.js';

const levels = ({ metrics }: Hedge) => ({ delayMs: metrics.delayMs ?? -1 });

export const hedgeTelemetry = telemetry<Hedge, typeof levels>({
  title: 'Hedge',
  events: {
    SUCCESS: 'routine',
    // One healthy call in twenty has a hedge.
    HEDGE: 'routine',
    BUDGET_SPENT: ['held', 'Slow call not hedged', 'The budget is spent'],
    ERROR: ['bad', 'Call failed'],
  },
  meters: {
    calls: counter('Finished calls, by outcome', ({ metrics }) => ({
      primary_success: metrics.successfulCalls - metrics.hedgesWon,
      secondary_success: metrics.hedgesWon,
      failed: metrics.failedCalls,
    })),
    hedges: counter('Further attempts that were started, and those that the budget denied', ({ metrics }) => ({
      started: metrics.hedges,
      denied: metrics.hedgesDenied,
    })),
    'delay.seconds': highest('How long an attempt runs before another is started', ({ metrics: { delayMs } }) =>
      delayMs === undefined ? undefined : delayMs / 1000,
    ),
  },
  counts: ({ metrics }) => ({
    succeeded: metrics.successfulCalls - metrics.hedgesWon,
    won: metrics.hedgesWon,
    failed: metrics.failedCalls,
    hedges: metrics.hedges,
  }),
  levels,
  series: { succeeded: ['good', 'first attempt'], won: ['info', 'hedge won'], failed: ['bad', 'failed'] },
  headline: (rate) => [rate('hedges'), 'hedges/s'],
  note: ({ delayMs }, { latency }) => (delayMs < 0 ? 'learning its delay' : `after ${latency(delayMs)}`),
});
