import { Module, type DynamicModule, type FactoryProvider } from '@nestjs/common';
import { PATTERN_KEYS } from '../core/index.js';
import { CallCounts } from './activity/call-counts.js';
import { EventHistory } from './activity/event-history.js';
import { ACTUATOR_OPTIONS, checkActuatorOptions, type ResilienceActuatorOptions } from './actuator-options.js';
import { DashboardController } from './dashboard/dashboard.controller.js';
import { ControlController } from './endpoints/control.controller.js';
import { EventStreams } from './endpoints/event-streams.js';
import { mount } from './endpoints/mount.js';
import { controllerOf } from './endpoints/pattern.controller.js';
import { Responder } from './endpoints/responder.js';
import { StreamsController } from './endpoints/streams.controller.js';
import { HealthController } from './health/health.controller.js';
import { ResilienceHealthIndicator } from './health/health.indicator.js';
import { Meters } from './metrics/meters.js';
import { MetricsController } from './metrics/metrics.controller.js';
import { OpenTelemetryExport } from './metrics/open-telemetry.js';
import { PrometheusExport } from './metrics/prometheus.js';
import { addSpanEvents } from './metrics/span-events.js';
import { ObservedApp, observedAppProvider } from './observed-app.js';

const READING = [
  ...PATTERN_KEYS.map(controllerOf),
  StreamsController,
  HealthController,
  MetricsController,
  DashboardController,
];

const settingsOf = <T extends object>(option: boolean | T | undefined): Partial<T> =>
  typeof option === 'object' ? option : {};

function exportProviders({ prometheus, openTelemetry }: ResilienceActuatorOptions): FactoryProvider[] {
  const {
    metrics = Boolean(openTelemetry),
    spanEvents = Boolean(openTelemetry),
    meterProvider,
  } = settingsOf(openTelemetry);
  const providers: FactoryProvider[] = [];
  if (prometheus) {
    const useFactory = (meters: Meters) => new PrometheusExport(meters, settingsOf(prometheus));
    providers.push({ provide: PrometheusExport, inject: [Meters], useFactory });
  }
  if (metrics) {
    const useFactory = (meters: Meters) => new OpenTelemetryExport(meters, meterProvider);
    providers.push({ provide: OpenTelemetryExport, inject: [Meters], useFactory });
  }
  if (spanEvents) providers.push({ provide: Symbol('SpanEvents'), inject: [ObservedApp], useFactory: addSpanEvents });
  return providers;
}

/** Serves the endpoints and the dashboard, publishes metrics, and makes `ResilienceHealthIndicator` injectable everywhere. */
@Module({})
export class ResilienceActuatorModule {
  /** Needs `ResilienceModule`. It throws unless the options have `guards`, `public: true` or `endpoints: false`. */
  static forRoot(given: ResilienceActuatorOptions): DynamicModule {
    const options = checkActuatorOptions(given);
    const { path = 'actuator', guards = [], endpoints = true } = options;
    const exporters = exportProviders(options);
    const metered = endpoints || exporters.some(({ inject }) => inject?.includes(Meters));
    const controllers = [
      ...READING.map((controller) => mount(controller, path, options.public ? [] : guards)),
      mount(ControlController, path, guards),
    ];
    return {
      module: ResilienceActuatorModule,
      global: true,
      imports: options.imports ?? [],
      controllers: endpoints ? controllers : [],
      providers: [
        // A factory, because Nest may serialize a dynamic module's values to tell modules apart.
        { provide: ACTUATOR_OPTIONS, useFactory: () => options },
        observedAppProvider,
        ResilienceHealthIndicator,
        ...(metered ? [CallCounts, Meters] : []),
        ...(endpoints ? [EventHistory, EventStreams, Responder] : []),
        ...(options.prometheus ? [] : [{ provide: PrometheusExport, useValue: null }]),
        ...exporters,
      ],
      exports: [ResilienceHealthIndicator],
    };
  }
}
