import { counted, number } from './format.js';

const series = (key, label, tone) => ({ key, label, tone });

const queue = ({ waiting, keyCount }) =>
  [waiting > 0 && `${number(waiting)} waiting`, keyCount > 0 && `busiest of ${counted(keyCount, 'key')}`]
    .filter(Boolean)
    .join(' · ');

const callRate = (instance) => [
  number(instance.perSecond(PATTERNS[instance.pattern].series.map(({ key }) => key))),
  'calls a second',
];

/**
 * How each pattern is shown, in the order of the cards: the `series` that its calls are stacked in,
 * the `headline` figure over them with its unit, and a `note` beside its title.
 */
export const PATTERNS = {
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
    headline: (instance) => [number(instance.perSecond(['retries'])), 'retries a second'],
  },
  rateLimiter: {
    title: 'Rate limiter',
    series: [series('succeeded', 'permitted', 'good'), series('refused', 'refused', 'held')],
    headline: ({ levels }) => [number(levels.used), `of ${counted(levels.capacity, 'permit')} used`],
    note: (levels) => queue(levels) || `Limit ${number(levels.callsPerSecond)} a second`,
  },
  timeLimiter: {
    title: 'Time limiter',
    series: [
      series('succeeded', 'in time', 'good'),
      series('failed', 'failed', 'bad'),
      series('timedOut', 'timed out', 'warn'),
    ],
    headline: (instance) => [number(instance.perSecond(['timedOut'])), 'timeouts a second'],
  },
  bulkhead: {
    title: 'Bulkhead',
    series: [series('succeeded', 'permitted', 'good'), series('refused', 'refused', 'held')],
    headline: ({ levels }) => [number(levels.used), `of ${counted(levels.capacity, 'slot')} in use`],
    note: queue,
  },
};

/** A group's instances in the order of the cards. */
export const instancesOf = ({ instances }) => Object.keys(PATTERNS).flatMap((pattern) => instances[pattern] ?? []);
