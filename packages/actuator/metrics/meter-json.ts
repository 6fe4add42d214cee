import { BadRequestException } from '@nestjs/common';
import { describeValue } from '../../core/index.js';
import type { Labels } from './meter.js';
import type { Meters } from './meters.js';

type Tag = readonly [name: string, value: string];

/** Reads the `tag=name:value` parameters of a query. */
export function parseTags(parameter: unknown): Tag[] {
  return [parameter ?? []].flat().map((text) => {
    const [, name, value] = (typeof text === 'string' && /^([^:]+):(.*)$/s.exec(text)) || [];
    if (name === undefined)
      throw new BadRequestException(`A tag is written name:value, but got ${describeValue(text)}.`);
    return [name, value!];
  });
}

function availableTags(samples: readonly { labels: Labels }[], chosen: readonly Tag[]): object[] {
  return Object.keys(samples[0]?.labels ?? {})
    .filter((tag) => !chosen.some(([name]) => name === tag))
    .map((tag) => ({ tag, values: [...new Set(samples.map(({ labels }) => labels[tag]))] }));
}

export const meterNames = ({ all, timers }: Meters): string[] => [...all, ...timers].map(({ name }) => name).sort();

/** A meter in Spring Boot's format: the series that have all the tags, added up. Undefined if there are none. */
export function meterJson(meters: Meters, name: string, tags: readonly Tag[]): object | undefined {
  const hasTags = ({ labels }: { labels: Labels }): boolean => tags.every(([tag, value]) => labels[tag] === value);
  const jsonOf = (
    description: string,
    baseUnit: string | null,
    samples: { labels: Labels }[],
    statistics: Record<string, number>,
  ) => {
    const measurements = Object.entries(statistics).map(([statistic, value]) => ({ statistic, value }));
    const json = { name, description, baseUnit, measurements, availableTags: availableTags(samples, tags) };
    return samples.length > 0 || tags.length === 0 ? json : undefined;
  };
  const timer = meters.timers.find((each) => each.name === name);
  if (timer) {
    const samples = timer.samples().filter(hasTags);
    return jsonOf(timer.description, 'seconds', samples, {
      COUNT: samples.reduce((sum, { count }) => sum + count, 0),
      TOTAL_TIME: samples.reduce((sum, { total }) => sum + total, 0),
      MAX: samples.reduce((longest, { max }) => Math.max(longest, max), 0),
    });
  }
  const meter = meters.all.find((each) => each.name === name);
  if (!meter) return undefined;
  const samples = meter.samples().filter(hasTags);
  return jsonOf(meter.description, null, samples, {
    [meter.type === 'counter' ? 'COUNT' : 'VALUE']: samples.reduce((sum, { value }) => sum + value, 0),
  });
}
