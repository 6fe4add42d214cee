import { Module, type DynamicModule, type FactoryProvider, type Provider } from '@nestjs/common';
import { CallCounts } from './activity/call-counts.js';
import { EventHistory } from './activity/event-history.js';
import { ACTUATOR_OPTIONS, checkActuatorOptions, type ResilienceActuatorOptions } from './actuator-options.js';
import { DashboardController } from './dashboard/dashboard.controller.js';
import { ControlController } from './endpoints/control.controller.js';
import { EventStreams } from './endpoints/event-streams.js';
import { EventsController } from './endpoints/events.controller.js';
import { InstancesController } from './endpoints/instances.controller.js';
import { mount } from './endpoints/mount.js';
import { Responder } from './endpoints/responder.js';
import { StreamsController } from './endpoints/streams.controller.js';
import { HealthController } from './health/health.controller.js';
import { ResilienceHealthIndicator } from './health/health.indicator.js';
import { Meters } from './metrics/meters.js';
import { MetricsController } from './metrics/metrics.controller.js';
import { OpenTelemetryExport } from './metrics/open-telemetry.js';
import { PrometheusExport } from './metrics/prometheus.js';
import { ObservedApp, observedAppProvider } from './observed-app.js';

const READING = [
  InstancesController,
  EventsController,
  StreamsController,
  HealthController,
  MetricsController,
  DashboardController,
];

/** An export starts asynchronously, since it has its peer to load. One that is off is null. */
function exportOf<Options extends object>(
  Export: FactoryProvider['provide'] & {
    start(app: ObservedApp, meters: Meters, options?: Options): Promise<unknown>;
  },
  options: boolean | Options | undefined,
): Provider {
  if (!options) return { provide: Export, useValue: null };
  const useFactory = (app: ObservedApp, meters: Meters) =>
    Export.start(app, meters, options === true ? undefined : options);
  return { provide: Export, inject: [ObservedApp, Meters], useFactory };
}

/** Serves the endpoints and the dashboard, publishes metrics, and makes `ResilienceHealthIndicator` injectable everywhere. */
@Module({})
export class ResilienceActuatorModule {
  /** Needs `ResilienceModule`. It throws unless the options have `guards`, `public: true` or `endpoints: false`. */
  static forRoot(given: ResilienceActuatorOptions): DynamicModule {
    const options = checkActuatorOptions(given);
    const { path = 'actuator', guards = [], endpoints = true, prometheus, openTelemetry } = options;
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
        ...(endpoints || prometheus || openTelemetry ? [CallCounts, Meters] : []),
        ...(endpoints ? [EventHistory, EventStreams, Responder] : []),
        exportOf(PrometheusExport, prometheus),
        exportOf(OpenTelemetryExport, openTelemetry),
      ],
      exports: [ResilienceHealthIndicator],
    };
  }
}
