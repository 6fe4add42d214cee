import type { CircuitBreaker, CircuitState, RateLimiter } from '../../core/index.js';
import { readLimiter } from '../activity/readings.js';
import { breakerDetails } from '../endpoints/breaker-details.js';
import type { ObservedApp } from '../observed-app.js';
import { limiterStatus } from './limiter-status.js';

interface Health {
  readonly status: string;
  readonly details?: object;
}

/** Spring Boot's format. */
export interface HealthReport {
  readonly status: 'UP' | 'DOWN';
  readonly components: Readonly<Record<string, Health>>;
}

const BREAKER_STATUSES: Partial<Record<CircuitState, string>> = {
  CLOSED: 'UP',
  OPEN: 'CIRCUIT_OPEN',
  HALF_OPEN: 'CIRCUIT_HALF_OPEN',
};
const REFUSING = ['CIRCUIT_OPEN', 'RATE_LIMITED'];

const breakerHealth = (breaker: CircuitBreaker): Health => ({
  status: BREAKER_STATUSES[breaker.state] ?? 'UNKNOWN',
  details: breakerDetails(breaker),
});

function limiterHealth(limiter: RateLimiter): Health {
  const { availablePermissions, queuedCalls } = readLimiter(limiter);
  return { status: limiterStatus(limiter), details: { availablePermissions, numberOfWaitingThreads: queuedCalls } };
}

/** An instance that may fail the check is listed whether or not it is registered, so that the setting is never inert. */
function patternHealth<P extends CircuitBreaker | RateLimiter>(all: P[], healthOf: (policy: P) => Health): Health {
  const listed = all
    .filter(({ config }) => config.registerHealthIndicator || config.allowHealthIndicatorToFail)
    .map((policy) => {
      const { status, details } = healthOf(policy);
      const fails = policy.config.allowHealthIndicatorToFail && REFUSING.includes(status);
      return [policy.name, { status: fails ? 'DOWN' : status, details }] as const;
    });
  const status = ['DOWN', 'UP'].find((each) => listed.some(([, health]) => health.status === each)) ?? 'UNKNOWN';
  return { status, details: Object.fromEntries(listed) };
}

/** Trouble elsewhere hits every replica at once, so it makes the report DOWN only where that was asked for. */
export function healthReport({ wiring, store }: ObservedApp, downWhenStoreLost = false): HealthReport {
  const { registries, configuration } = wiring;
  const components: Record<string, Health> = {};
  if (configuration.patterns.circuitBreaker.healthEnabled !== false) {
    components.circuitBreakers = patternHealth(registries.circuitBreaker.getAll(), breakerHealth);
  }
  if (configuration.patterns.rateLimiter.healthEnabled !== false) {
    components.rateLimiters = patternHealth(registries.rateLimiter.getAll(), limiterHealth);
  }
  if (store) components.store = { status: store.available ? 'UP' : downWhenStoreLost ? 'DOWN' : 'STORE_LOST' };
  return { status: Object.values(components).some(({ status }) => status === 'DOWN') ? 'DOWN' : 'UP', components };
}
