import type { Labels, Timer } from './meter.js';

/**
 * A histogram that a prom-client registry reads when it is scraped. prom-client's own cannot be filled in bulk, and
 * telling it of each call costs more than the policies do.
 */
export class ScrapedHistogram {
  readonly type = 'histogram';
  readonly aggregator = 'sum';

  constructor(
    readonly name: string,
    readonly help: string,
    private readonly bounds: readonly number[],
    private readonly samples: Timer['samples'],
  ) {}

  /** What every version of prom-client asks a metric for. */
  async get() {
    const { values, ...metric } = await this.getForPromString();
    return {
      ...metric,
      values: values.map(({ labels, sharedLabels, ...value }) => ({
        ...value,
        labels: { ...labels, ...sharedLabels },
      })),
    };
  }

  /** What version 15 prefers for its text, where it formats the labels that a series' buckets share only once. */
  getForPromString() {
    const { name, help, type, aggregator, bounds } = this;
    const line = (suffix: string, value: number, sharedLabels: Labels, labels: { le?: number | string } = {}) => {
      return { metricName: `${name}_${suffix}`, value, labels, sharedLabels };
    };
    const values = this.samples().flatMap(({ labels, buckets, count, total }) => {
      let below = 0;
      return [
        ...bounds.map((le, i) => line('bucket', (below += buckets[i]!), labels, { le })),
        line('bucket', count, labels, { le: '+Inf' }),
        line('sum', total, labels),
        line('count', count, labels),
      ];
    });
    return Promise.resolve({ name, help, type, aggregator, values });
  }

  reset(): void {
    // Like the counters, it shows what the instances have counted.
  }
}
