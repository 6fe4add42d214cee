import type { OnApplicationShutdown } from '@nestjs/common';
import type * as PromClient from 'prom-client';
import { ResilienceConfigError, type Unsubscribe } from '../../core/index.js';
import { MODULE_NAME, type PrometheusOptions } from '../actuator-options.js';
import { loadPromClient } from '../peers.js';
import { BUCKETS, type Labels, type Meter, type Meters, type Timer } from './meters.js';

/** Prometheus takes only letters, digits and underscores in a name, and no digit first. */
const snakeCase = (name: string): string => name.replace(/\W/g, '_').replace(/^(?=\d)/, '_');
const snakeCased = (labels: Labels): Labels =>
  Object.fromEntries(Object.entries(labels).map(([name, value]) => [snakeCase(name), value]));

/** Keeps the meters in a prom-client registry while the application runs. */
export class PrometheusExport implements OnApplicationShutdown {
  readonly registry: PromClient.Registry;
  private readonly client = loadPromClient();
  private readonly stops: Unsubscribe[] = [];

  constructor(meters: Meters, { registry, buckets = BUCKETS }: PrometheusOptions) {
    this.registry = (registry as PromClient.Registry | undefined) ?? new this.client.Registry();
    for (const meter of meters.all) this.add(meter);
    for (const timer of meters.timers) this.addTimer(timer, buckets);
  }

  /** The registry may outlive the application, as prom-client's global one does in a test suite. */
  onApplicationShutdown(): void {
    for (const stop of this.stops.splice(0)) stop();
  }

  private add({ name, type, description, labelNames, samples }: Meter): void {
    const Metric = type === 'counter' ? this.client.Counter : this.client.Gauge;
    new Metric({
      ...this.claim(type === 'counter' ? `${name}.total` : name, description, labelNames),
      collect(this: PromClient.Counter | PromClient.Gauge) {
        this.reset();
        for (const { labels, value } of samples()) this.inc(snakeCased(labels), value);
      },
    });
  }

  private addTimer({ name, description, labelNames, samples, feed }: Timer, buckets: readonly number[]): void {
    const settings = this.claim(`${name}.seconds`, description, labelNames);
    const histogram = new this.client.Histogram({ ...settings, buckets: [...buckets] });
    const stop = feed((given) => {
      const labels = snakeCased(given);
      histogram.zero(labels);
      return { record: histogram.labels(labels).observe, remove: () => histogram.remove(labels) };
    });
    this.stops.push(stop);
    this.add({
      name: `${name}.seconds.max`,
      type: 'gauge',
      description: 'The longest call of the last one to two minutes',
      labelNames,
      samples: () => samples().map(({ labels, max }) => ({ labels, value: max })),
    });
  }

  /** What every kind of metric is made from. */
  private claim(dottedName: string, help: string, labelNames: readonly string[]) {
    const name = snakeCase(dottedName);
    if (this.registry.getSingleMetric(name)) {
      this.onApplicationShutdown();
      const message = `already has ${name}; give each application that runs in this process its own registry`;
      throw new ResilienceConfigError([{ key: `${MODULE_NAME}.prometheus.registry`, message }]);
    }
    this.stops.push(() => this.registry.removeSingleMetric(name));
    return { name, help, labelNames: labelNames.map(snakeCase), registers: [this.registry] };
  }
}
