import { Logger } from '@nestjs/common';
import { lastValueFrom } from 'rxjs';
import { classWith } from '../../harness/nest-app.js';

// It is CommonJS, and can only require Nest once that has been loaded as ESM.
const peer = (await import('nestjs-resilience')).default;

// It logs every call at the debug level, which no production application prints.
Logger.overrideLogger(false);

const retryStrategy = () => new peer.RetryStrategy({ maxRetries: 3, maxDelay: 0 });
const breakerStrategy = () => new peer.CircuitBreakerStrategy({ sleepWindowInMilliseconds: 60_000 });
const threeStrategies = () => [new peer.TimeoutStrategy(10_000), breakerStrategy(), retryStrategy()];

function through(fn, decorator) {
  const service = new (classWith({ call: { fn, decorators: [decorator] } }))();
  return (id) => service.call(id);
}

export const three = (work) => through(work, peer.UseResilience(...threeStrategies()));
export const retry = (work) => through(work, peer.UseResilience(retryStrategy()));
export const breaker = (work) => through(work, peer.UseResilience(breakerStrategy()));

export function observable(work) {
  const call = through(work, peer.UseResilienceObservable(...threeStrategies()));
  return (id) => lastValueFrom(call(id));
}
