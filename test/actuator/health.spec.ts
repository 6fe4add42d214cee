import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { ResilienceHealthIndicator } from 'nestjs-seawall/actuator';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { fail, hang, messagesOf, serve, TOUCHY } from './serve.js';

const listed = { ...TOUCHY, registerHealthIndicator: true };
const critical = { ...TOUCHY, allowHealthIndicatorToFail: true };

async function healthOf({ request }, path = 'health') {
  const response = await request(path);
  return { code: response.status, ...(await response.json()) };
}

describe('health', () => {
  it('stays UP with an open breaker, and lists only the instances that are registered', async () => {
    const served = await serve();
    await fail(served.breakers.circuitBreaker('cast', listed), 2);
    await fail(served.breakers.circuitBreaker('unlisted', TOUCHY), 2);

    const health = await healthOf(served);

    expect(health).toMatchObject({ code: 200, status: 'UP' });
    expect(health.components.circuitBreakers.details).toEqual({
      cast: { status: 'CIRCUIT_OPEN', details: expect.objectContaining({ state: 'OPEN', failureRate: '100.0%' }) },
    });
  });

  it.each([
    ['CLOSED', 'UP', 200],
    ['OPEN', 'DOWN', 503],
    ['HALF_OPEN', 'CIRCUIT_HALF_OPEN', 200],
    ['FORCED_OPEN', 'UNKNOWN', 200],
  ])('with allowHealthIndicatorToFail, shows %s as %s and answers %d', async (state, status, code) => {
    const served = await serve();
    served.breakers.circuitBreaker('cast', critical).transitionTo(state);

    expect(await healthOf(served)).toMatchObject({
      code,
      components: { circuitBreakers: { details: { cast: { status } } } },
    });
  });

  it('is not turned DOWN by one open key', async () => {
    const served = await serve();
    await fail(served.breakers.circuitBreaker('hosts', critical).forKey('bad'), 2);

    expect(await healthOf(served)).toMatchObject({
      status: 'UP',
      components: { circuitBreakers: { details: { hosts: { details: { keys: { open: 1 } } } } } },
    });
  });

  it('leaves out a pattern whose management.health key is false', async () => {
    const served = await serve({ env: { MANAGEMENT_HEALTH_CIRCUITBREAKERS_ENABLED: 'false' } });
    await fail(served.breakers.circuitBreaker('cast', critical), 2);

    const { status, components } = await healthOf(served);

    expect([status, Object.keys(components)]).toEqual(['UP', ['rateLimiters']]);
  });

  it.each([
    ['periods', { limitForPeriod: 1, timeoutDuration: '2s' }],
    ['a token bucket', { replenishRate: 1, timeoutDuration: '2s' }],
    ['a short queue', { limitForPeriod: 1, queueCapacity: 2 }],
  ])('shows a limiter with %s as RATE_LIMITED once no further call can wait', async (_, options) => {
    const served = await serve();
    const limiter = served.limiters.rateLimiter('api', { ...options, registerHealthIndicator: true });
    const statuses = [];

    for (let i = 0; i < 3; i++) {
      hang(limiter);
      statuses.push((await served.get('health')).components.rateLimiters.details.api);
    }

    expect(statuses.map(({ status }) => status)).toEqual(['UP', 'UNKNOWN', 'RATE_LIMITED']);
    expect(statuses[2].details).toEqual({ availablePermissions: -2, numberOfWaitingThreads: 2 });
    await expect(limiter.execute(() => 'fine')).rejects.toMatchObject({ code: 'REQUEST_NOT_PERMITTED' });
  });
});

it('the indicator works in Terminus, without the endpoints', async () => {
  @Controller('ready')
  class ReadyController {
    constructor(
      private readonly health: HealthCheckService,
      private readonly resilience: ResilienceHealthIndicator,
    ) {}

    @Get()
    check() {
      return this.health.check([() => this.resilience.isHealthy()]);
    }
  }
  const metadata = { imports: [TerminusModule], controllers: [ReadyController] };
  const served = await serve({ actuator: { endpoints: false }, metadata });

  await fail(served.breakers.circuitBreaker('cast', listed), 2);
  expect(await healthOf(served, '/ready')).toMatchObject({
    code: 200,
    info: { resilience: { status: 'up', circuitBreakers: { details: { cast: { status: 'CIRCUIT_OPEN' } } } } },
  });

  await fail(served.breakers.circuitBreaker('database', critical), 2);
  expect(await healthOf(served, '/ready')).toMatchObject({ code: 503, error: { resilience: { status: 'down' } } });
});

describeWith('redis-server')('a lost store', () => {
  const redis = useRedis();

  it.each([
    [{}, 200, 'STORE_LOST'],
    [{ downWhenStoreLost: true }, 503, 'DOWN'],
  ])('with %j, answers %d and shows as %s until it is back', async (options, code, status) => {
    const { store } = redis.replica({ timeout: '300ms' });
    const served = await serve({ store, actuator: { public: true, ...options } });
    const limiter = served.limiters.rateLimiter('api', { shared: true });

    redis.server.pause();
    await limiter.execute(() => 'fine');

    expect(await healthOf(served)).toMatchObject({ code, components: { store: { status } } });
    expect((await served.get('metrics/resilience4j.store.available')).measurements[0].value).toBe(0);
    expect((await messagesOf(await served.request('dashboard/feed')).next()).value.data.storeAvailable).toBe(false);
    redis.server.resume();
    await eventually(async () =>
      expect(await healthOf(served)).toMatchObject({ code: 200, components: { store: { status: 'UP' } } }),
    );
  });
});
