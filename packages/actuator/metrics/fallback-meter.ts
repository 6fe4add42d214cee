import { PATTERN_KEYS } from '../../core/index.js';
import type { FallbackCounts } from '../activity/fallback-counts.js';
import type { ObservedApp } from '../observed-app.js';
import type { Labels, Meter } from './meter.js';

/** Every fallback has its series from the start, so that a query sees the first call too. It has the tags of its instance. */
export function fallbackMeter({ wiring }: ObservedApp, counts: FallbackCounts): Meter {
  const { patterns } = wiring.configuration;
  const tagNames = PATTERN_KEYS.flatMap((pattern) => Object.keys(patterns[pattern].tags));
  const samples: Meter['samples'] = () => {
    // Two classes may have one name, and then share their counts.
    const series = new Map<string, { labels: Labels; value: number }>();
    for (const { method, use, instanceName: name } of wiring.methodsWithFallbacks()) {
      for (const fallback of method.fallbacks.map(({ member }) => String(member.key))) {
        for (const [kind, value] of Object.entries(counts.of(method.member.label, fallback))) {
          const labels = { ...patterns[use.pattern].tags, name, method: method.member.label, fallback, kind };
          series.set(JSON.stringify([labels.method, fallback, kind]), { labels, value });
        }
      }
    }
    return [...series.values()];
  };
  return {
    name: 'resilience4j.fallback.calls',
    type: 'counter',
    description: 'Fallbacks that supplied a result, and fallbacks that failed too',
    labelNames: [...new Set([...tagNames, 'name', 'method', 'fallback', 'kind'])],
    samples,
  };
}
