import { counter, gauge, highest, oneOf, telemetry } from '../policy/telemetry.js';
import type { CircuitBreaker } from './circuit-breaker.js';
import { details, levels, read, situation } from './reading.js';

const states = {
  CLOSED: { tone: 'good', label: 'Closed' },
  OPEN: { tone: 'bad', label: 'Open' },
  HALF_OPEN: { tone: 'warn', label: 'Half-open' },
  METRICS_ONLY: { tone: 'quiet', label: 'Metrics only' },
  DISABLED: { tone: 'quiet', label: 'Disabled' },
  FORCED_OPEN: { tone: 'bad', label: 'Forced open' },
} as const satisfies Record<CircuitBreaker['state'], unknown>;

const HEALTH: Record<string, string> = { CLOSED: 'UP', OPEN: 'CIRCUIT_OPEN', HALF_OPEN: 'CIRCUIT_HALF_OPEN' };

function keysByState(breaker: CircuitBreaker) {
  const { keys } = read(breaker);
  return keys && { closed: keys.total - keys.open - keys.halfOpen, open: keys.open, half_open: keys.halfOpen };
}

const byOutcome =
  (all: 'bufferedCalls' | 'slowCalls', failed: 'failedCalls' | 'slowFailedCalls') => (breaker: CircuitBreaker) => {
    const reading = read(breaker);
    return { successful: reading[all] - reading[failed], failed: reading[failed] };
  };

export const circuitBreakerTelemetry = telemetry<CircuitBreaker, typeof levels>({
  title: 'Circuit breaker',
  events: {
    SUCCESS: 'routine',
    ERROR: ['bad', 'Call failed'],
    IGNORED_ERROR: ['quiet', 'Error ignored'],
    NOT_PERMITTED: ['held', 'Call refused'],
    STATE_TRANSITION: 'transition',
    RESET: ['info', 'Reset'],
    FAILURE_RATE_EXCEEDED: ['bad', 'Failure rate over threshold', (event, { percent }) => percent(event.failureRate)],
    SLOW_CALL_RATE_EXCEEDED: ['bad', 'Slow rate over threshold', (event, { percent }) => percent(event.slowCallRate)],
  },
  eventJson: (event, errorMessage) => ({
    errorMessage,
    durationInMs: 'durationMs' in event ? Math.round(event.durationMs) : null,
    stateTransition: 'from' in event ? `${event.from}_TO_${event.to}` : null,
  }),
  details,
  health: (it) => ({ status: HEALTH[it.state] ?? 'UNKNOWN', refusing: it.state === 'OPEN', details: details(it) }),
  meters: {
    state: gauge('1 for the state that the breaker is in, 0 for the others', (it) => oneOf(states, it.state), 'state'),
    keys: gauge('How many keys of a keyed breaker are in each state', keysByState, 'state'),
    'not.permitted.calls': counter('Calls that the breaker refused', (_, count) => ({
      not_permitted: count('NOT_PERMITTED'),
    })),
    'buffered.calls': gauge('Calls in the sliding window', byOutcome('bufferedCalls', 'failedCalls'), 'kind'),
    'slow.calls': gauge('Slow calls in the sliding window', byOutcome('slowCalls', 'slowFailedCalls'), 'kind'),
    'failure.rate': highest('Failed calls in percent, or -1 with too few calls', (it) => read(it).failureRate),
    'slow.call.rate': highest('Slow calls in percent, or -1 with too few calls', (it) => read(it).slowCallRate),
  },
  timers: {
    calls: {
      description: 'How long the calls through a breaker took',
      kinds: { SUCCESS: 'successful', ERROR: 'failed', IGNORED_ERROR: 'ignored' },
    },
  },
  counts: (breaker, count) => ({
    succeeded: count('SUCCESS'),
    failed: count('ERROR'),
    ignored: count('IGNORED_ERROR'),
    // A forced-open breaker publishes no event for a refusal.
    refused: count('NOT_PERMITTED') + (breaker.phase.silent ? breaker.metrics.notPermittedCalls : 0),
  }),
  levels,
  series: {
    succeeded: ['good', 'succeeded'],
    ignored: ['quiet', 'ignored'],
    failed: ['bad', 'failed'],
    refused: ['held', 'refused'],
  },
  headline: (rate) => [rate('succeeded', 'ignored', 'failed', 'refused'), 'calls/s'],
  note: ({ bufferedCalls, keys }, { counted }) =>
    keys ? `Rates are the worst of ${counted(keys.total, 'key')}` : `${counted(bufferedCalls, 'call')} in the window`,
  lines: [
    { level: 'failureRate', title: 'failure rate', threshold: ['failureRateThreshold', 'opens at'] },
    { level: 'slowCallRate', title: 'slow rate', threshold: ['slowCallRateThreshold', 'opens at'] },
  ],
  states,
  situation,
});
