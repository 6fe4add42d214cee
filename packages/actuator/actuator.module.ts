import { Inject, Module, Optional, type DynamicModule, type FactoryProvider } from '@nestjs/common';
import { Activity } from './activity/activity.js';
import {
  ACTUATOR_OPTIONS,
  bucketsOf,
  checkActuatorOptions,
  type ResilienceActuatorOptions,
} from './actuator-options.js';
import { controllersFor, GIVE_WAY } from './controllers.js';
import { ResilienceHealthIndicator } from './health/health.indicator.js';
import { Meters } from './metrics/meters.js';
import { OpenTelemetryExport } from './metrics/open-telemetry.js';
import { PrometheusExport } from './metrics/prometheus.js';
import { addSpanEvents } from './metrics/span-events.js';
import { ObservedApp, observedAppProvider } from './observed-app.js';

const settingsOf = <T extends object>(option: boolean | T | undefined): Partial<T> =>
  typeof option === 'object' ? option : {};

function exportProviders(options: ResilienceActuatorOptions): FactoryProvider[] {
  const { prometheus, openTelemetry } = options;
  const {
    metrics = Boolean(openTelemetry),
    spanEvents = Boolean(openTelemetry),
    meterProvider,
  } = settingsOf(openTelemetry);
  const providers: FactoryProvider[] = [];
  if (prometheus) {
    const useFactory = (meters: Meters) =>
      new PrometheusExport(meters, settingsOf(prometheus).registry, bucketsOf(options));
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
  /** @internal */
  constructor(@Optional() @Inject(GIVE_WAY) private readonly giveWay?: () => void) {}

  /** @internal Nest calls this when it knows every module's prefix, and has yet to register a route. */
  configure(): void {
    this.giveWay?.();
  }

  /** Needs `ResilienceModule`. It throws unless the options have `guards`, `public: true` or `endpoints: false`. */
  static forRoot(given: ResilienceActuatorOptions): DynamicModule {
    const options = checkActuatorOptions(given);
    const { endpoints = true } = options;
    const exporters = exportProviders(options);
    const metered = endpoints || exporters.some(({ inject }) => inject?.includes(Meters));
    const { controllers, providers } = endpoints ? controllersFor(options) : { controllers: [], providers: [] };
    return {
      module: ResilienceActuatorModule,
      global: true,
      imports: options.imports ?? [],
      controllers,
      providers: [
        // A factory, because Nest may serialize a dynamic module's values to tell modules apart.
        { provide: ACTUATOR_OPTIONS, useFactory: () => options },
        observedAppProvider,
        ResilienceHealthIndicator,
        ...(metered ? [Activity, Meters] : []),
        ...providers,
        ...(options.prometheus ? [] : [{ provide: PrometheusExport, useValue: null }]),
        ...exporters,
      ],
      exports: [ResilienceHealthIndicator],
    };
  }
}
