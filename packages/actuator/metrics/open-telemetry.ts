import type { OnApplicationShutdown } from '@nestjs/common';
import type * as Api from '@opentelemetry/api';
import type { Unsubscribe } from '../../core/index.js';
import { isRoutine, recordOf } from '../activity/event-record.js';
import { listenToAll } from '../activity/per-instance.js';
import type { OpenTelemetryOptions } from '../actuator-options.js';
import type { ObservedApp } from '../observed-app.js';
import { loadPeer } from './load-peer.js';
import { CALL_TIMER } from './meter-table.js';
import type { Meter, Meters } from './meters.js';
import { spanEventOf } from './span-event.js';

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

function recordDurations(scope: Api.Meter, meters: Meters): Unsubscribe {
  const { name, description, buckets } = CALL_TIMER;
  const advice = { explicitBucketBoundaries: [...buckets] };
  const histogram = scope.createHistogram(name, { description, unit: 's', advice });
  return meters.recordDurations((labels) => ({ record: (seconds) => histogram.record(seconds, labels) }));
}

/** Listeners run in the async context of the call that caused the event, so the active span is that call's. */
function addSpanEvents(trace: Api.TraceAPI, app: ObservedApp): Unsubscribe {
  return listenToAll(app.wiring.registries, (_, pattern) => (event) => {
    const span = isRoutine(event) ? undefined : trace.getActiveSpan();
    if (span?.isRecording()) span.addEvent(...spanEventOf(pattern, recordOf(event)));
  });
}

/** Reports meters and span events through the OpenTelemetry API while the application runs. */
export class OpenTelemetryExport implements OnApplicationShutdown {
  static async start(
    app: ObservedApp,
    meters: Meters,
    { metrics = true, spanEvents = true, meterProvider }: OpenTelemetryOptions = {},
  ): Promise<OpenTelemetryExport> {
    const api = await loadPeer('openTelemetry', '@opentelemetry/api', () => import('@opentelemetry/api'));
    const stops = spanEvents ? [addSpanEvents(api.trace, app)] : [];
    if (metrics) {
      const scope = (meterProvider ?? api.metrics).getMeter(SCOPE) as Api.Meter;
      stops.push(...meters.all.map((meter) => observe(scope, meter)));
      if (meters.timerLabelNames) stops.push(recordDurations(scope, meters));
    }
    return new OpenTelemetryExport(stops);
  }

  private constructor(private readonly stops: readonly Unsubscribe[]) {}

  onApplicationShutdown(): void {
    for (const stop of this.stops) stop();
  }
}
