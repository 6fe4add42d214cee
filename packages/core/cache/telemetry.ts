import { counter, gauge, telemetry } from '../policy/telemetry.js';
import type { Cache } from './cache.js';

const levels = ({ metrics, config }: Cache) => ({
  entries: metrics.entries,
  rescued: metrics.rescuedCalls,
  inStore: Number(config.store !== undefined),
});

export const cacheTelemetry = telemetry<Cache, typeof levels>({
  title: 'Cache',
  events: {
    HIT: 'routine',
    MISS: 'routine',
    STALE_IF_ERROR: ['warn', ({ ageMs }, { duration }) => `Answered with a value ${duration(ageMs)} old`],
    ERROR: ['bad', 'Run failed'],
    INVALIDATED: ['good', 'Entry invalidated'],
    STORE_ERROR: ['warn', 'Store failed'],
  },
  failures: ['ERROR'],
  meters: {
    calls: counter('Calls, by how they were answered', ({ metrics }) => ({
      hit: metrics.hits,
      stale_hit: metrics.staleHits,
      miss: metrics.misses,
      merged: metrics.mergedCalls,
    })),
    'rescued.calls': counter(
      'Calls that got the last good value after a failure',
      ({ metrics }) => metrics.rescuedCalls,
    ),
    errors: counter('Runs that failed, and failures of the store', ({ metrics }) => ({
      run: metrics.failedRuns,
      store: metrics.storeErrors,
    })),
    evictions: counter('Values that were dropped to make room', ({ metrics }) => metrics.evictions),
    entries: gauge("Values in this process's memory", ({ metrics }) => metrics.entries),
  },
  counts: ({ metrics }) => ({
    hits: metrics.hits + metrics.staleHits,
    merged: metrics.mergedCalls,
    misses: metrics.misses,
    failed: metrics.failedRuns,
  }),
  levels,
  series: { hits: ['good', 'hit'], merged: ['info', 'merged'], misses: ['quiet', 'miss'] },
  headline: (rate) => [rate('hits', 'merged'), 'calls saved/s'],
  note: ({ entries, inStore, rescued }, { counted }) =>
    (inStore ? 'in a store' : counted(entries, 'value')) + (rescued > 0 ? ` · ${counted(rescued, 'rescue')}` : ''),
});
