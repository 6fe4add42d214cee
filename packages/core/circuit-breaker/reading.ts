// A breaker's figures over all its keys, and what they mean in words. Counts are added up; rates are the worst key's.
import { printable } from '../errors/text.js';
import { combine, sum, type Format } from '../policy/telemetry.js';
import type { CircuitBreaker } from './circuit-breaker.js';

const MOST_KEYS_NAMED = 5;
const RATES = { failureRate: Math.max, slowCallRate: Math.max };
const COUNTS = { bufferedCalls: sum, failedCalls: sum, slowCalls: sum, slowFailedCalls: sum, notPermittedCalls: sum };
const RULES = { ...RATES, ...COUNTS };

const isOpen = ({ state }: CircuitBreaker) => state === 'OPEN' || state === 'FORCED_OPEN';

export function read(breaker: CircuitBreaker) {
  // In a forced state the instance answers for every key.
  const parts = breaker.phase.silent ? [] : [...breaker.parts()];
  const halfOpen = parts.filter(({ state }) => state === 'HALF_OPEN').length;
  const keys = parts.length > 0 ? { total: parts.length, open: parts.filter(isOpen).length, halfOpen } : undefined;
  // The dashboard's history reads this every second, and adding a field after a spread is many times slower in Node 20.
  return Object.assign(combine([breaker, ...parts], RULES), { state: breaker.state, keys });
}

/** As Resilience4j's `circuitbreakers` and `health` endpoints show it, with rates such as `50.0%` and `33.33%`. */
export function details(breaker: CircuitBreaker): object {
  const { failureRate, slowCallRate, ...counts } = read(breaker);
  const { failureRateThreshold, slowCallRateThreshold } = breaker.config;
  const rates = Object.entries({ failureRate, slowCallRate, failureRateThreshold, slowCallRateThreshold });
  const percentages = rates.map(([name, rate]) => [name, `${rate.toFixed(2).replace(/0$/, '')}%`] as const);
  return { ...Object.fromEntries(percentages), ...counts };
}

export function levels(breaker: CircuitBreaker) {
  const reading = read(breaker);
  const { failureRateThreshold, slowCallRateThreshold } = breaker.config;
  const openUntil = reading.state === 'OPEN' ? breaker.phase.openUntil : undefined;
  const named = reading.keys && [...breaker.parts()].filter(isOpen).slice(0, MOST_KEYS_NAMED);
  const openKeys = named?.map(({ key }) => printable(key!));
  const { since } = breaker.phase;
  return Object.assign(reading, { failureRateThreshold, slowCallRateThreshold, since, openUntil, openKeys });
}

type Levels = ReturnType<typeof levels>;

function causeOf({ failureRate, failureRateThreshold, slowCallRate, slowCallRateThreshold }: Levels, format: Format) {
  if (failureRate >= failureRateThreshold) return `, when ${format.percent(failureRate)} of calls failed`;
  return slowCallRate >= slowCallRateThreshold ? `, when ${format.percent(slowCallRate)} of calls were slow` : '';
}

export function situation(levels: Levels, now: number, format: Format): string {
  const { state, since, openUntil = 0, keys, openKeys = [] } = levels;
  const { counted, duration, number } = format;
  const age = duration(now - since);
  if (state === 'FORCED_OPEN') return `Forced open ${age} ago. It refuses every call until it is closed or reset.`;
  if (state === 'HALF_OPEN') return 'Letting a few trial calls through, which decide whether it closes.';
  if (state === 'DISABLED') return 'Letting every call through, and recording nothing.';
  if (state === 'METRICS_ONLY') return 'Recording calls, but never opening.';
  if (state === 'OPEN') {
    const wait = duration(Math.max(openUntil - now, 1000));
    const next = openUntil > now ? `Trial calls in ${wait}.` : 'The next call is a trial.';
    return `Opened ${age} ago${keys ? '' : causeOf(levels, format)}. ${next}`;
  }
  if (!keys) return `Letting calls through, and closed for the last ${age}.`;
  const which = keys.open > 0 ? ` (${openKeys.join(', ')}${keys.open > openKeys.length ? ', …' : ''})` : '';
  return `Of ${counted(keys.total, 'key')}: ${number(keys.open)} open${which}, ${number(keys.halfOpen)} half-open.`;
}
