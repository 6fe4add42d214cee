import type { CanActivate, ModuleMetadata, Type } from '@nestjs/common';
import { hasMethod, isRecord, parseOptions, Problems, type OptionTable } from '../core/index.js';
import { logger } from '../nestjs/index.js';

// The peers' types are described by shape, so that an application without them still compiles.
export interface PrometheusOptions {
  /** A prom-client `Registry`. @default a new one, which only the `prometheus` endpoint serves */
  readonly registry?: { metrics(): Promise<string>; removeSingleMetric(name: string): void };
  /** The upper bounds of the call duration histogram, in seconds. @default 0.005 to 10, in eleven steps */
  readonly buckets?: readonly number[];
}

export interface OpenTelemetryOptions {
  /** @default true */
  readonly metrics?: boolean;
  /** Adds retries, failures, refusals and transitions to the active span. @default true */
  readonly spanEvents?: boolean;
  /** @default the global one, as it is when the application starts */
  readonly meterProvider?: { getMeter(name: string): object };
}

export interface ResilienceActuatorOptions {
  /** Where the endpoints are served, under the global prefix if there is one. @default 'actuator' */
  readonly path?: string;
  /** Decide who may change a breaker's state and, unless `public` is set, who may read. */
  readonly guards?: readonly (Type<CanActivate> | CanActivate)[];
  /** Your own decorators for the routes, such as the roles that a guard looks for. */
  readonly decorators?: {
    /** For every route that only reads, the dashboard and health among them. */
    readonly read?: readonly MethodDecorator[];
    /** For the route that changes a breaker's state. */
    readonly control?: readonly MethodDecorator[];
  };
  /** Lets anyone read. Changing state still needs `guards`. @default false */
  readonly public?: boolean;
  /** The modules that provide what the guards inject. */
  readonly imports?: ModuleMetadata['imports'];
  /** False serves nothing over HTTP, and leaves the metrics and the health indicator. @default true */
  readonly endpoints?: boolean;
  /** False leaves out the dashboard, and the history that is kept for it. @default true */
  readonly dashboard?: boolean;
  /** Publishes metrics through prom-client. @default false */
  readonly prometheus?: boolean | PrometheusOptions;
  /** Publishes metrics and span events through @opentelemetry/api. @default false */
  readonly openTelemetry?: boolean | OpenTelemetryOptions;
  /** Turns health DOWN while the shared store does not answer. @default false */
  readonly downWhenStoreLost?: boolean;
}

export const ACTUATOR_OPTIONS = Symbol('ResilienceActuatorOptions');
export const MODULE_NAME = 'ResilienceActuatorModule';

export const DEFAULT_BUCKETS: readonly number[] = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

export const bucketsOf = ({ prometheus }: ResilienceActuatorOptions): readonly number[] =>
  (typeof prometheus === 'object' && prometheus.buckets) || DEFAULT_BUCKETS;

const isGuard = (value: unknown): boolean => typeof value === 'function' || hasMethod(value, 'canActivate');
const isAscending = (value: unknown): boolean =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.every((each, i) => Number.isFinite(each) && each > (value[i - 1] ?? 0));

const flag = { type: 'boolean', description: '' } as const;
const code = (expected: string, accepts: (value: unknown) => boolean) =>
  ({ type: 'code', description: '', expected, accepts }) as const;
const flagOrOptions = code(
  'true, false or an object of options',
  (value) => typeof value === 'boolean' || isRecord(value),
);

const decoratorList = code(
  'a list of decorators',
  (value) => Array.isArray(value) && value.every((each) => typeof each === 'function'),
);

const OPTIONS = {
  path: code('text', (value) => typeof value === 'string'),
  guards: code('a list of guard classes or instances', (value) => Array.isArray(value) && value.every(isGuard)),
  decorators: code(
    'an object with no other keys than read and control',
    (value) => isRecord(value) && Object.keys(value).every((key) => key === 'read' || key === 'control'),
  ),
  public: flag,
  imports: code('a list of modules', Array.isArray),
  endpoints: flag,
  dashboard: flag,
  prometheus: flagOrOptions,
  openTelemetry: flagOrOptions,
  downWhenStoreLost: flag,
} satisfies Record<keyof ResilienceActuatorOptions, unknown>;

const NESTED_OPTIONS: Record<'decorators' | 'prometheus' | 'openTelemetry', OptionTable> = {
  decorators: { read: decoratorList, control: decoratorList },
  prometheus: {
    registry: code('a prom-client Registry', (value) => hasMethod(value, 'registerMetric')),
    buckets: code('an ascending list of seconds above 0', isAscending),
  },
  openTelemetry: {
    metrics: flag,
    spanEvents: flag,
    meterProvider: code('a MeterProvider', (value) => hasMethod(value, 'getMeter')),
  },
};

/** A forgotten list would leave a route open to whomever a roles guard lets through by default. */
function decoratorsMistake({ decorators, guards = [] }: ResilienceActuatorOptions): string | undefined {
  if (decorators && guards.length > 0 && !decorators.control) {
    return "give control too, or changing a breaker's state would have no decorator; [] leaves it to the guards alone";
  }
  if (decorators?.control?.length && guards.length === 0) {
    return 'control needs guards, without which nobody may change a state; list yours, even if it is global too';
  }
  return undefined;
}

/** Returns the options in their proper types, or throws an error that lists all that is wrong with them. */
export function checkActuatorOptions(given: unknown): ResilienceActuatorOptions {
  const problems = new Problems();
  const parse = (place: string, options: OptionTable, values: unknown) =>
    problems.within(place, (findings) => parseOptions({ title: place, options }, values, findings));
  const parsed = { ...parse(MODULE_NAME, OPTIONS, given) };
  for (const [key, table] of Object.entries(NESTED_OPTIONS)) {
    if (isRecord(parsed[key])) parsed[key] = parse(`${MODULE_NAME}.${key}`, table, parsed[key]);
  }
  const options: ResilienceActuatorOptions = parsed;
  const { endpoints = true, guards = [], prometheus } = options;
  if (endpoints && guards.length === 0 && !options.public) {
    const message = 'say who may use the endpoints: give guards: [YourGuard], or public: true to let anyone read them';
    problems.errors.push({ key: MODULE_NAME, message });
  }
  const mistake = problems.errors.length === 0 && decoratorsMistake(options);
  if (mistake) problems.errors.push({ key: `${MODULE_NAME}.decorators`, message: mistake });
  if (!endpoints && prometheus && (prometheus === true || !prometheus.registry)) {
    const message = "with endpoints: false nothing would serve the metrics; give your application's registry";
    problems.errors.push({ key: `${MODULE_NAME}.prometheus`, message });
  }
  problems.settle(logger);
  return options;
}
