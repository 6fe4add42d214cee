import type { OnApplicationShutdown } from '@nestjs/common';
import type * as PromClient from 'prom-client';
import { ResilienceConfigError, type Unsubscribe } from '../../core/index.js';
import { MODULE_NAME, type PrometheusOptions } from '../actuator-options.js';
import { loadPromClient } from '../peers.js';
import type { Labels, Meter, Timer } from './meter.js';
import type { Meters } from './meters.js';
import { ScrapedHistogram } from './scraped-histogram.js';

/** Prometheus takes only letters, digits and underscores in a name, and no digit first. */
const snakeCase = (name: string): string => name.replace(/\W/g, '_').replace(/^(?=\d)/, '_');
const snakeCased = (labels: Labels): Labels =>
  Object.fromEntries(Object.entries(labels).map(([name, value]) => [snakeCase(name), value]));

/** Keeps the meters in a prom-client registry while the application runs. */
export class PrometheusExport implements OnApplicationShutdown {
  readonly registry: PromClient.Registry;
  private readonly client = loadPromClient();
  private readonly stops: Unsubscribe[] = [];

  constructor(meters: Meters, registry: PrometheusOptions['registry'], buckets: readonly number[]) {
    this.registry = (registry as PromClient.Registry | undefined) ?? new this.client.Registry();
    for (const meter of meters.all) this.add(meter);
    for (const timer of meters.timers) this.addTimer(timer, buckets);
  }

  /** The registry may outlive the application, as prom-client's global one does in a test suite. */
  onApplicationShutdown(): void {
    for (const stop of this.stops.splice(0)) stop();
  }

  private add({ name, type, description, labelNames, acrossWorkers = 'sum', samples }: Meter): void {
    const Metric = type === 'counter' ? this.client.Counter : this.client.Gauge;
    new Metric({
      name: this.claim(type === 'counter' ? `${name}.total` : name),
      help: description,
      labelNames: labelNames.map(snakeCase),
      aggregator: acrossWorkers,
      registers: [this.registry],
      collect(this: PromClient.Counter | PromClient.Gauge) {
        this.reset();
        for (const { labels, value } of samples()) this.inc(snakeCased(labels), value);
      },
    });
  }

  private addTimer({ name, description, labelNames, samples }: Timer, buckets: readonly number[]): void {
    const labelled = () => samples().map((sample) => ({ ...sample, labels: snakeCased(sample.labels) }));
    const histogram = new ScrapedHistogram(this.claim(`${name}.seconds`), description, buckets, labelled);
    this.registry.registerMetric(histogram as unknown as PromClient.Histogram);
    this.add({
      name: `${name}.seconds.max`,
      type: 'gauge',
      description: 'The longest call of the last one to two minutes',
      labelNames,
      acrossWorkers: 'max',
      samples: () => samples().map(({ labels, max }) => ({ labels, value: max })),
    });
  }

  /** Gives a metric its name in the registry, until the application closes. */
  private claim(dottedName: string): string {
    const name = snakeCase(dottedName);
    if (this.registry.getSingleMetric(name)) {
      this.onApplicationShutdown();
      const message = `already has ${name}; give each application that runs in this process its own registry`;
      throw new ResilienceConfigError([{ key: `${MODULE_NAME}.prometheus.registry`, message }]);
    }
    this.stops.push(() => this.registry.removeSingleMetric(name));
    return name;
  }
}
