import type { OnApplicationShutdown } from '@nestjs/common';
import type * as Api from '@opentelemetry/api';
import type { Unsubscribe } from '../../core/index.js';
import { DEFAULT_BUCKETS, type OpenTelemetryOptions } from '../actuator-options.js';
import { loadOpenTelemetry } from '../peers.js';
import type { Labels, Meter, Timer } from './meter.js';
import type { Meters } from './meters.js';

export const SCOPE = 'nestjs-seawall';
/** Of each gauge. The SDK itself keeps no more series than this by default. */
const MOST_ENDED_SERIES = 2000;

/**
 * The SDK goes on exporting the last value of a series that is no longer reported, such as a breaker's open keys after
 * a reset. So a series that has ended is reported as 0, each time, since there may be several readers.
 */
function withEndedAsZero(samples: Meter['samples']): Meter['samples'] {
  let known = new Map<string, Labels>();
  return () => {
    const current = samples();
    const live = new Map(current.map(({ labels }) => [JSON.stringify(labels), labels]));
    const ended = [...known].filter(([id]) => !live.has(id)).slice(-MOST_ENDED_SERIES);
    known = new Map([...ended, ...live]);
    return [...current, ...ended.map(([, labels]) => ({ labels, value: 0 }))];
  };
}

function observe(scope: Api.Meter, { name, type, description, samples }: Meter): Unsubscribe {
  const instrument =
    type === 'counter'
      ? scope.createObservableCounter(name, { description })
      : scope.createObservableGauge(name, { description });
  const read = type === 'gauge' ? withEndedAsZero(samples) : samples;
  const report = (result: Api.ObservableResult): void => {
    for (const { labels, value } of read()) result.observe(value, labels);
  };
  instrument.addCallback(report);
  return () => instrument.removeCallback(report);
}

function recordDurations(scope: Api.Meter, { name, description, feed }: Timer): Unsubscribe {
  const advice = { explicitBucketBoundaries: [...DEFAULT_BUCKETS] };
  const histogram = scope.createHistogram(name, { description, unit: 's', advice });
  return feed((seconds, labels) => histogram.record(seconds, labels));
}

/** Reports the meters through the OpenTelemetry API while the application runs. Its provider may outlive it. */
export class OpenTelemetryExport implements OnApplicationShutdown {
  private readonly stops: Unsubscribe[];

  constructor(meters: Meters, provider: OpenTelemetryOptions['meterProvider']) {
    const { metrics } = loadOpenTelemetry();
    const scope = (provider ?? metrics).getMeter(SCOPE) as Api.Meter;
    this.stops = meters.all.map((meter) => observe(scope, meter));
    for (const timer of meters.timers) this.stops.push(recordDurations(scope, timer));
  }

  onApplicationShutdown(): void {
    for (const stop of this.stops) stop();
  }
}
