import { Injectable } from '@nestjs/common';
import {
  PATTERN_KEYS,
  ResilienceConfigError,
  type CircuitBreaker,
  type NamedPolicy,
  type PatternKey,
  type ResilienceStore,
  type Unsubscribe,
} from '../../core/index.js';
import { eachInstance } from '../../nestjs/index.js';
import { CallCounts } from '../activity/call-counts.js';
import { ObservedApp } from '../observed-app.js';
import { CALL_TIMER, METER_TABLE, type MeterDescription } from './meter-table.js';

export type Labels = Readonly<Record<string, string>>;

/** A gauge or counter, over all the instances of its pattern. */
export interface Meter {
  readonly name: string;
  readonly type: 'gauge' | 'counter';
  readonly description: string;
  readonly labelNames: readonly string[];
  samples(): { readonly labels: Labels; readonly value: number }[];
}

/** The calls of one kind through one breaker, in seconds. */
export interface TimerSample {
  readonly labels: Labels;
  readonly count: number;
  readonly total: number;
  readonly max: number;
}

/** One series of an exporter's histogram. */
export interface DurationSeries {
  record(seconds: number): void;
  remove?(): void;
}

const OWN_LABELS = ['name', 'kind', 'state', 'le'];
const TIMED = Object.entries(CALL_TIMER.kinds) as [keyof typeof CALL_TIMER.kinds, string][];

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
  readonly all: readonly Meter[];
  /** Undefined if breakers' metrics are off. */
  readonly timerLabelNames: readonly string[] | undefined;
  private readonly tags = new Map<PatternKey, Labels>();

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
      if (metricsEnabled) this.tags.set(pattern, tags);
    }
    const ofPatterns = [...this.tags.keys()].flatMap((pattern) =>
      Object.entries(METER_TABLE[pattern]).map(([key, description]) => this.meter(pattern, key, description)),
    );
    this.all = app.store ? [...ofPatterns, storeMeter(app.store)] : ofPatterns;
    this.timerLabelNames = this.tags.has('circuitBreaker') ? this.labelNames('circuitBreaker', 'kind') : undefined;
  }

  timerSamples(): TimerSample[] {
    const now = this.app.clock.now();
    return this.app.wiring.registries.circuitBreaker.getAll().flatMap((breaker) =>
      TIMED.map(([type, kind]) => {
        const calls = this.counts.of(breaker).of(type);
        const labels = this.timerLabels(breaker, kind);
        return { labels, count: calls.count, total: calls.totalMs / 1000, max: calls.longestMs(now) / 1000 };
      }),
    );
  }

  /** Feeds a histogram with every breaker's calls. */
  recordDurations(seriesOf: (labels: Labels) => DurationSeries): Unsubscribe {
    return eachInstance(this.app.wiring.registries.circuitBreaker, (breaker) => {
      const series = new Map(TIMED.map(([type, kind]) => [type, seriesOf(this.timerLabels(breaker, kind))]));
      const stop = breaker.events.onEvent((event) => {
        if ('durationMs' in event) series.get(event.type)!.record(event.durationMs / 1000);
      });
      return () => {
        stop();
        for (const each of series.values()) each.remove?.();
      };
    });
  }

  private meter(pattern: PatternKey, key: string, meter: MeterDescription<NamedPolicy>): Meter {
    const { type, description, label } = meter;
    const samplesOf = (policy: NamedPolicy) => {
      const labels = { ...this.tags.get(pattern), name: policy.name };
      const values = meter.read(policy, this.counts.of(policy)) ?? {};
      if (typeof values === 'number') return [{ labels, value: values }];
      return Object.entries(values).map(([each, value]) => ({ labels: { ...labels, [label!]: each }, value }));
    };
    return {
      name: `resilience4j.${pattern.toLowerCase()}.${key}`,
      type,
      description,
      labelNames: this.labelNames(pattern, label),
      samples: () => this.app.wiring.registries[pattern].getAll().flatMap(samplesOf),
    };
  }

  private labelNames(pattern: PatternKey, label: string | undefined): string[] {
    return [...Object.keys(this.tags.get(pattern)!), 'name', ...(label ? [label] : [])];
  }

  private timerLabels({ name }: CircuitBreaker, kind: string): Labels {
    return { ...this.tags.get('circuitBreaker'), name, kind };
  }
}
