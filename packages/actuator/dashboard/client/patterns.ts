import type { Levels } from '../figures.js';
import { counted, number } from './format.js';
import type { Group, Instance } from './model.js';

interface Card {
  readonly title: string;
  readonly series: readonly { key: string; label: string; tone: string }[];
  readonly headline: (instance: Instance) => [value: string, unit: string];
  readonly note?: (levels: Levels) => string;
}

const series = (key: string, label: string, tone: string) => ({ key, label, tone });

const queue = ({ waiting, keyCount }: Levels) =>
  [waiting > 0 && `${number(waiting)} waiting`, keyCount > 0 && `busiest of ${counted(keyCount, 'key')}`]
    .filter(Boolean)
    .join(' · ');

const callRate: Card['headline'] = (instance) => [
  number(instance.perSecond(PATTERNS[instance.pattern].series.map(({ key }) => key))),
  'calls/s',
];

/**
 * How each pattern is shown, in the order of the cards: the `series` that its calls are stacked in,
 * the `headline` figure over them with its unit, and a `note` beside its title.
 */
export const PATTERNS: Record<Instance['pattern'], Card> = {
  circuitBreaker: {
    title: 'Circuit breaker',
    series: [
      series('succeeded', 'succeeded', 'good'),
      series('ignored', 'ignored', 'quiet'),
      series('failed', 'failed', 'bad'),
      series('refused', 'refused', 'held'),
    ],
    headline: callRate,
    note: ({ bufferedCalls, keys }) =>
      keys ? `Rates are the worst of ${counted(keys.total, 'key')}` : `${counted(bufferedCalls, 'call')} in the window`,
  },
  retry: {
    title: 'Retry',
    series: [
      series('succeeded', 'first try', 'good'),
      series('recovered', 'after retry', 'warn'),
      series('failed', 'gave up', 'bad'),
      series('notRetried', 'not retried', 'quiet'),
    ],
    headline: (instance) => [number(instance.perSecond(['retries'])), 'retries/s'],
  },
  rateLimiter: {
    title: 'Rate limiter',
    series: [series('succeeded', 'permitted', 'good'), series('refused', 'refused', 'held')],
    headline: (instance) => [number(instance.perSecond(['succeeded'])), 'permitted/s'],
    note: (levels) => queue(levels) || `${number(levels.free)} of ${number(levels.capacity)} free`,
  },
  timeLimiter: {
    title: 'Time limiter',
    series: [
      series('succeeded', 'in time', 'good'),
      series('failed', 'failed', 'bad'),
      series('timedOut', 'timed out', 'warn'),
    ],
    headline: (instance) => [number(instance.perSecond(['timedOut'])), 'timeouts/s'],
  },
  bulkhead: {
    title: 'Bulkhead',
    series: [series('succeeded', 'permitted', 'good'), series('refused', 'refused', 'held')],
    headline: ({ levels }) => [number(levels.used), `of ${counted(levels.capacity, 'slot')} in use`],
    note: queue,
  },
};

/** A group's instances in the order of the cards. */
export const instancesOf = ({ instances }: Group) =>
  (Object.keys(PATTERNS) as Instance['pattern'][]).flatMap((pattern) => instances[pattern] ?? []);
