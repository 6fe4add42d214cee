import { expect, it } from '@jest/globals';
import { CallNotPermittedError, CircuitBreaker, CircuitBreakerRegistry } from 'nestjs-seawall';
import { boot } from '../support/boot.js';

class Tenants {
  @CircuitBreaker({ name: 'tenants', slidingWindowSize: 1, key: (tenant: string) => tenant })
  async call(_tenant: string) {
    throw new RangeError('down');
  }
}

it('a keyed breaker in METRICS_ONLY refuses no key, until it is closed again', async () => {
  const { app } = await boot([Tenants]);
  const breaker = app.get(CircuitBreakerRegistry).circuitBreaker('tenants');
  const call = () => app.get(Tenants).call('a');
  await expect(call()).rejects.toThrow(RangeError);

  breaker.transitionTo('METRICS_ONLY');
  await expect(call()).rejects.toThrow(RangeError);

  breaker.transitionTo('CLOSED');
  await expect(call()).rejects.toThrow(CallNotPermittedError);
});
