import { Injectable } from '@nestjs/common';
import { PATTERN_KEYS, patterns, ResilienceConfigError } from '../../core/index.js';
import type { NamedPolicy, PatternKey, ResilienceStore, Unsubscribe } from '../../core/index.js';
import { eachInstance } from '../../nestjs/index.js';
import { CallCounts } from '../activity/call-counts.js';
import type { PatternEvent } from '../activity/event-record.js';
import { ObservedApp } from '../observed-app.js';

export type Labels = Readonly<Record<string, string>>;

/** A gauge or counter, over all the instances of its pattern. */
export interface Meter {
  readonly name: string;
  readonly type: 'gauge' | 'counter';
  readonly description: string;
  readonly labelNames: readonly string[];
  samples(): { readonly labels: Labels; readonly value: number }[];
}

/** The durations of a pattern's calls, in seconds. */
export interface Timer extends Omit<Meter, 'type' | 'samples'> {
  samples(): { readonly labels: Labels; readonly count: number; readonly total: number; readonly max: number }[];
  /** Feeds an exporter's histogram, which has one series for each instance and kind of call. */
  feed(seriesOf: (labels: Labels) => { record(seconds: number): void; remove?(): void }): Unsubscribe;
}

export const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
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
  samples: () => [{ labels: {}, value: Number(store.available) }],
});

/** An application's meters. Exporters fix their labels once, so `tags` and `metrics.enabled` are read at start-up. */
@Injectable()
export class Meters {
  readonly all: Meter[] = [];
  readonly timers: Timer[] = [];

  constructor(
    private readonly app: ObservedApp,
    private readonly counts: CallCounts,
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
    if (app.store) this.all.push(storeMeter(app.store));
  }

  private addMeters(pattern: PatternKey, tags: Labels): void {
    for (const [key, { type, description, label, read }] of Object.entries(patterns[pattern].telemetry.meters)) {
      const samplesOf = (policy: NamedPolicy) => {
        const labels = { ...tags, name: policy.name };
        const values = read(policy, this.counts.of(policy).count) ?? {};
        if (typeof values === 'number') return [{ labels, value: values }];
        return Object.entries(values).map(([each, value]) => ({ labels: { ...labels, [label!]: each }, value }));
      };
      const samples = () => this.app.wiring.registries[pattern].getAll().flatMap(samplesOf);
      this.all.push({ ...identity(pattern, key, tags, label), type, description, samples });
    }
  }

  private addTimers(pattern: PatternKey, tags: Labels): void {
    const registry = this.app.wiring.registries[pattern];
    for (const [key, { description, kinds }] of Object.entries(patterns[pattern].telemetry.timers ?? {})) {
      const labelsOf = ({ name }: NamedPolicy) =>
        Object.entries(kinds).map(([type, kind]) => [type, { ...tags, name, kind: kind! }] as const);
      const samplesOf = (policy: NamedPolicy) =>
        labelsOf(policy).map(([type, labels]) => {
          const calls = this.counts.of(policy).of(type);
          const max = calls.longestMs(this.app.clock.now()) / 1000;
          return { labels, count: calls.count, total: calls.totalMs / 1000, max };
        });
      const feed: Timer['feed'] = (seriesOf) =>
        eachInstance<NamedPolicy>(registry, (policy) => {
          const series = new Map(labelsOf(policy).map(([type, labels]) => [type, seriesOf(labels)]));
          const stop = policy.events.onEvent((event: PatternEvent) => {
            if (event.durationMs !== undefined) series.get(event.type)?.record(event.durationMs / 1000);
          });
          return () => {
            stop();
            for (const each of series.values()) each.remove?.();
          };
        });
      const samples = () => registry.getAll().flatMap(samplesOf);
      this.timers.push({ ...identity(pattern, key, tags, 'kind'), description, samples, feed });
    }
  }
}
