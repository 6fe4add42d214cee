import { describe, expect, it } from '@jest/globals';
import { VersioningType } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { CircuitBreaker } from 'nestjs-seawall/core';
import { map } from 'rxjs';
import { fail, hang, PLATFORMS, serve, TOUCHY } from './serve.js';

const typesOf = (events) => events.map(({ type }) => type);

describe.each(PLATFORMS)('the endpoints on %s', (platform) => {
  it("show a breaker in Resilience4j's format", async () => {
    const { get, breakers } = await serve({ platform, config: { circuitBreaker: { instances: { idle: {} } } } });
    const cast = breakers.circuitBreaker('cast', { slidingWindowSize: 3 });
    await cast.execute(() => 'fine');
    await fail(cast, 3);

    const { circuitBreakers } = await get('circuitbreakers');

    expect(circuitBreakers.idle).toMatchObject({ failureRate: '-1.0%', state: 'CLOSED' });
    expect(circuitBreakers.cast).toEqual({
      failureRate: '66.67%',
      slowCallRate: '0.0%',
      failureRateThreshold: '50.0%',
      slowCallRateThreshold: '100.0%',
      bufferedCalls: 3,
      failedCalls: 2,
      slowCalls: 0,
      slowFailedCalls: 0,
      notPermittedCalls: 1,
      state: 'OPEN',
    });
  });

  it.each([
    ['retries', 'retry', 'retries'],
    ['ratelimiters', 'rateLimiter', 'rateLimiters'],
    ['timelimiters', 'timeLimiter', 'timeLimiters'],
    ['bulkheads', 'bulkhead', 'bulkheads'],
  ])('list the names at %s', async (path, pattern, field) => {
    const { get } = await serve({ platform, config: { [pattern]: { instances: { b: {}, a: {} } } } });

    expect(await get(path)).toEqual({ [field]: ['a', 'b'] });
  });

  it('narrow events to a name, whatever its characters, and to a type in any case', async () => {
    const { get, request, breakers } = await serve({ platform });
    const name = 'Films#2.find/<b> ü';
    await fail(breakers.circuitBreaker(name, TOUCHY), 2);
    await fail(breakers.circuitBreaker('other'));
    const path = `circuitbreakerevents/${encodeURIComponent(name)}`;

    expect((await get('circuitbreakerevents')).circuitBreakerEvents).toHaveLength(5);
    expect((await get(path)).circuitBreakerEvents).toHaveLength(4);
    expect((await get(`${path}/state_transition`)).circuitBreakerEvents).toEqual([
      {
        circuitBreakerName: name,
        type: 'STATE_TRANSITION',
        creationTime: '1970-01-01T00:00:00.000Z',
        errorMessage: null,
        durationInMs: null,
        stateTransition: 'CLOSED_TO_OPEN',
      },
    ]);
    expect((await request('circuitbreakerevents/nobody')).status).toBe(404);
    expect(await (await request(`${path}/EROR`)).json()).toMatchObject({
      statusCode: 400,
      message: expect.stringContaining("'EROR' is not one of the event types SUCCESS, ERROR"),
    });
  });

  it('follow a global prefix and their own path, and ignore versioning, pipes and interceptors', async () => {
    const { get, request } = await serve({
      platform,
      actuator: { public: true, path: '/ops/resilience/' },
      setUp: (app) =>
        app
          .setGlobalPrefix('api')
          .enableVersioning({ type: VersioningType.URI, defaultVersion: '1' })
          .useGlobalPipes({ transform: () => Promise.reject(new Error('piped')) })
          .useGlobalInterceptors({ intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))) }),
    });

    expect(await get('/api/ops/resilience/retryevents')).toEqual({ retryEvents: [] });
    expect((await request('/actuator/retries')).status).toBe(404);
  });

  it("serve the dashboard's own files under a strict policy, and no others", async () => {
    const { request } = await serve({ platform });

    const page = await request('dashboard');

    expect(page.headers.get('content-type')).toBe('text/html; charset=utf-8');
    expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
    expect((await request('dashboard/..%2Fclient%2Findex.html')).status).toBe(404);
  });
});

describe('recent events', () => {
  it('cover every pattern', async () => {
    const { get, clock, retries, limiters, timeLimiters, bulkheads } = await serve();
    const retried = fail(retries.retry('a', { maxAttempts: 2 }), 1, new RangeError('too far'));
    await fail(limiters.rateLimiter('a', { limitForPeriod: 1, timeoutDuration: 0 }), 2);
    hang(timeLimiters.timeLimiter('a'));
    hang(bulkheads.bulkhead('a', { maxConcurrentCalls: 1 }));
    hang(bulkheads.bulkhead('a'));
    await clock.advance(1000);
    await retried;

    expect((await get('retryevents')).retryEvents).toMatchObject([
      { retryName: 'a', type: 'RETRY', errorMessage: 'RangeError: too far', numberOfAttempts: 1 },
      { retryName: 'a', type: 'ERROR', errorMessage: 'RangeError: too far', numberOfAttempts: 2 },
    ]);
    expect(await get('ratelimiterevents')).toEqual({
      rateLimiterEvents: [{ rateLimiterName: 'a', type: 'FAILED_ACQUIRE', creationTime: '1970-01-01T00:00:00.000Z' }],
    });
    expect(await get('timelimiterevents')).toEqual({
      timeLimiterEvents: [{ timeLimiterName: 'a', type: 'TIMEOUT', creationTime: '1970-01-01T00:00:01.000Z' }],
    });
    expect(typesOf((await get('bulkheadevents')).bulkheadEvents)).toEqual(['CALL_PERMITTED', 'CALL_REJECTED']);
  });

  it("include a limiter's permitted calls with subscribeForEvents", async () => {
    const { get, limiters } = await serve();
    await limiters.rateLimiter('a', { subscribeForEvents: true }).execute(() => 'fine');

    expect(typesOf((await get('ratelimiterevents')).rateLimiterEvents)).toEqual(['SUCCESSFUL_ACQUIRE']);
  });

  it('are the latest eventConsumerBufferSize, with each error as the text it had at the time', async () => {
    const { get, breakers } = await serve();
    const breaker = breakers.circuitBreaker('a', { eventConsumerBufferSize: 2 });
    const errors = ['one', 'two', 'x'.repeat(10_000)].map((message) => new Error(message));
    for (const error of errors) await fail(breaker, 1, error);
    errors[1].message = 'changed later';

    const { circuitBreakerEvents } = await get('circuitbreakerevents');

    expect(circuitBreakerEvents.map(({ errorMessage }) => errorMessage)).toEqual([
      'Error: two',
      `Error: ${'x'.repeat(193)}…`,
    ]);
  });

  it('start afresh with an instance that takes the place of another', async () => {
    const { get, breakers } = await serve();
    const old = breakers.circuitBreaker('a');
    await fail(old);
    breakers.replace('a', new CircuitBreaker('a'));
    await fail(old);
    await breakers.find('a').execute(() => 'fine');

    expect(typesOf((await get('circuitbreakerevents')).circuitBreakerEvents)).toEqual(['SUCCESS']);
  });
});

describe('a keyed breaker', () => {
  it("keeps its own state, and shows its open keys and the worst key's rate", async () => {
    const { get, breakers } = await serve();
    const hosts = breakers.circuitBreaker('hosts', TOUCHY);
    await fail(hosts.forKey('bad'), 2);
    await hosts.forKey('good').execute(() => 'fine');

    expect((await get('circuitbreakers')).circuitBreakers.hosts).toMatchObject({
      state: 'CLOSED',
      keys: { total: 2, open: 1, halfOpen: 0 },
      failureRate: '100.0%',
      bufferedCalls: 3,
    });
    expect((await get('circuitbreakerevents/hosts/STATE_TRANSITION')).circuitBreakerEvents).toMatchObject([
      { key: 'bad' },
    ]);
  });
});

it("leaves the application's Swagger document alone", async () => {
  const { app } = await serve();

  expect(SwaggerModule.createDocument(app, new DocumentBuilder().build()).paths).toEqual({});
});

it('sends a browser from dashboard/ to dashboard, where its relative links work', async () => {
  const { request, origin } = await serve();

  expect((await request('dashboard/')).url).toBe(`${origin}/actuator/dashboard`);
});
