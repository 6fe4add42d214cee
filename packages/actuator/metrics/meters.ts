import { Injectable } from '@nestjs/common';
import { PATTERN_KEYS, patterns, ResilienceConfigError } from '../../core/index.js';
import type { NamedPolicy, PatternKey, ResilienceStore } from '../../core/index.js';
import { eachInstance } from '../../nestjs/index.js';
import { Activity } from '../activity/activity.js';
import type { PatternEvent } from '../activity/event-record.js';
import { ObservedApp } from '../observed-app.js';
import { fallbackMeter } from './fallback-meter.js';
import type { Labels, Meter, Timer } from './meter.js';

const OWN_LABELS = ['name', 'kind', 'state', 'le'];

const identity = (pattern: PatternKey, key: string, tags: Labels, label: string | undefined) => ({
  name: `resilience4j.${pattern.toLowerCase()}.${key}`,
  labelNames: [...Object.keys(tags), 'name', ...(label ? [label] : [])],
});

const storeMeter = (store: ResilienceStore): Meter => ({
  name: 'resilience4j.store.available',
  type: 'gauge',
  description: '1 while the shared store answers, 0 while it is lost',
  labelNames: [],
  acrossWorkers: 'min',
  samples: () => [{ labels: {}, value: Number(store.available) }],
});

/** An application's meters. Exporters fix their labels once, so `tags` and `metrics.enabled` are read at start-up. */
@Injectable()
export class Meters {
  readonly all: Meter[] = [];
  readonly timers: Timer[] = [];

  constructor(
    private readonly app: ObservedApp,
    private readonly activity: Activity,
  ) {
    for (const pattern of PATTERN_KEYS) {
      const { metricsEnabled, tags } = app.wiring.configuration.patterns[pattern];
      const taken = Object.keys(tags).find((tag) => OWN_LABELS.includes(tag));
      if (taken) {
        const message = `the metrics use the labels ${OWN_LABELS.join(', ')} themselves; rename the tag`;
        throw new ResilienceConfigError([{ key: `${pattern}.tags.${taken}`, message }]);
      }
      if (!metricsEnabled) continue;
      this.addMeters(pattern, tags);
      this.addTimers(pattern, tags);
    }
    this.all.push(fallbackMeter(app, activity.fallbacks));
    if (app.store) this.all.push(storeMeter(app.store));
  }

  private addMeters(pattern: PatternKey, tags: Labels): void {
    for (const [key, meter] of Object.entries(patterns[pattern].telemetry.meters)) {
      const { type, description, label, read, acrossWorkers = label === 'state' ? 'max' : 'sum' } = meter;
      const samplesOf = (policy: NamedPolicy) => {
        const labels = { ...tags, name: policy.name };
        const values = read(policy, this.activity.of(policy).counts.count) ?? {};
        if (typeof values === 'number') return [{ labels, value: values }];
        return Object.entries(values).map(([each, value]) => ({ labels: { ...labels, [label!]: each }, value }));
      };
      const samples = () => this.app.wiring.registries[pattern].getAll().flatMap(samplesOf);
      this.all.push({ ...identity(pattern, key, tags, label), type, description, acrossWorkers, samples });
    }
  }

  private addTimers(pattern: PatternKey, tags: Labels): void {
    const registry = this.app.wiring.registries[pattern];
    for (const [key, { description, kinds }] of Object.entries(patterns[pattern].telemetry.timers ?? {})) {
      const labelsOf = ({ name }: NamedPolicy) =>
        Object.entries(kinds).map(([type, kind]) => [type, { ...tags, name, kind: kind! }] as const);
      const samplesOf = (policy: NamedPolicy) =>
        labelsOf(policy).map(([type, labels]) => {
          const calls = this.activity.of(policy).counts.of(type);
          const max = calls.longestMs(this.app.clock.now()) / 1000;
          return { labels, count: calls.count, total: calls.totalMs / 1000, max, buckets: calls.buckets };
        });
      const feed: Timer['feed'] = (record) =>
        eachInstance<NamedPolicy>(registry, (policy) =>
          policy.events.onEach(
            labelsOf(policy).map(([type, labels]) => [
              type,
              ({ durationMs }: PatternEvent) => durationMs !== undefined && record(durationMs / 1000, labels),
            ]),
          ),
        );
      const samples = () => registry.getAll().flatMap(samplesOf);
      this.timers.push({ ...identity(pattern, key, tags, 'kind'), description, samples, feed });
    }
  }
}
