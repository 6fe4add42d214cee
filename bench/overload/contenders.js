// Each contender turns `request(signal)` into a guarded call. All have the same time limit and three attempts where they retry.
import * as cockatiel from 'cockatiel';
import Opossum from 'opossum';
import { Adaptive, CircuitBreaker, compose, Retry, TimeLimiter } from '../../dist/esm/core/public.js';

const through = (policy, request) => () => policy.execute(({ signal }) => request(signal));

export const contenders = {
  'A time limit alone': (request, deadline) => through(new TimeLimiter('t', { timeoutDuration: deadline }), request),

  'Retry, breaker and time limit': (request, deadline) =>
    through(
      compose(
        new Retry('r', { waitDuration: 200 }),
        new CircuitBreaker('b', { slidingWindowSize: 20, waitDurationInOpenState: '10s' }),
        new TimeLimiter('t', { timeoutDuration: deadline }),
      ),
      request,
    ),

  cockatiel: (request, deadline) =>
    through(
      cockatiel.wrap(
        cockatiel.retry(cockatiel.handleAll, { maxAttempts: 2, backoff: new cockatiel.ExponentialBackoff() }),
        cockatiel.circuitBreaker(cockatiel.handleAll, {
          halfOpenAfter: 10_000,
          breaker: new cockatiel.ConsecutiveBreaker(5),
        }),
        cockatiel.timeout(deadline, { strategy: cockatiel.TimeoutStrategy.Aggressive, abortOnReturn: false }),
      ),
      request,
    ),

  opossum(request, deadline) {
    const breaker = new Opossum(() => request(), { timeout: deadline, resetTimeout: 10_000 });
    return () => breaker.fire();
  },

  Adaptive: (request, deadline) => through(new Adaptive('a', { deadline, idempotent: true }), request),
};
