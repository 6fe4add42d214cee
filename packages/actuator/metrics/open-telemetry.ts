import type { OnApplicationShutdown } from '@nestjs/common';
import type * as Api from '@opentelemetry/api';
import type { Unsubscribe } from '../../core/index.js';
import type { OpenTelemetryOptions } from '../actuator-options.js';
import { loadOpenTelemetry } from '../peers.js';
import { BUCKETS, type Meter, type Meters, type Timer } from './meters.js';

const SCOPE = 'nestjs-seawall';

function observe(scope: Api.Meter, { name, type, description, samples }: Meter): Unsubscribe {
  const instrument =
    type === 'counter'
      ? scope.createObservableCounter(name, { description })
      : scope.createObservableGauge(name, { description });
  const report = (result: Api.ObservableResult): void => {
    for (const { labels, value } of samples()) result.observe(value, labels);
  };
  instrument.addCallback(report);
  return () => instrument.removeCallback(report);
}

function recordDurations(scope: Api.Meter, { name, description, feed }: Timer): Unsubscribe {
  const advice = { explicitBucketBoundaries: [...BUCKETS] };
  const histogram = scope.createHistogram(name, { description, unit: 's', advice });
  return feed((labels) => ({ record: (seconds) => histogram.record(seconds, labels) }));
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
