import * as cockatiel from 'cockatiel';

const { handleAll } = cockatiel;

const retryPolicy = () => cockatiel.retry(handleAll, { maxAttempts: 2 });
const breakerPolicy = () =>
  cockatiel.circuitBreaker(handleAll, {
    halfOpenAfter: 60_000,
    breaker: new cockatiel.CountBreaker({ threshold: 0.5, size: 100 }),
  });

export const threePolicies = (timeoutOptions) =>
  cockatiel.wrap(
    retryPolicy(),
    breakerPolicy(),
    cockatiel.timeout(10_000, { strategy: cockatiel.TimeoutStrategy.Aggressive, ...timeoutOptions }),
  );

export const through = (policy, work) => (id) => policy.execute(() => work(id));
export const withSignal = (policy, work) => (id) => policy.execute((context) => work(id, context.signal));

export const three = (work) => through(threePolicies(), work);
export const signal = (work) => withSignal(threePolicies(), work);
export const retry = (work) => through(retryPolicy(), work);
export const breaker = (work) => through(breakerPolicy(), work);
