import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { context, metrics } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { compose } from 'nestjs-seawall/core';
import { fail, serve, TOUCHY } from './serve.js';

class OnDemandReader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}

  /** Each metric's data points, by its name. */
  async read() {
    const { resourceMetrics, errors } = await this.collect();
    expect(errors).toEqual([]);
    const all = resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    return Object.fromEntries(all.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints]));
  }
}

const tracer = new BasicTracerProvider().getTracer('test');
const start = (openTelemetry) => serve({ actuator: { endpoints: false, openTelemetry } });
const point = (attributes, value) => expect.objectContaining({ attributes, value });
let reader;

/** Runs `call` in a span of its own, and gives the span's events. */
const traced = (call) =>
  tracer.startActiveSpan('call', async (span) => {
    await call().catch(() => undefined);
    span.end();
    return span.events;
  });

beforeEach(() => {
  reader = new OnDemandReader();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
});

afterEach(() => {
  metrics.disable();
  context.disable();
});

describe('OpenTelemetry', () => {
  it('gets gauges, counters and the duration histogram of instances created later', async () => {
    const { breakers } = await start(true);
    const breaker = breakers.circuitBreaker('cast', TOUCHY);
    breaker.onSuccess(250);
    await fail(breaker, 2);

    const read = await reader.read();

    expect(read['resilience4j.circuitbreaker.state']).toContainEqual(point({ name: 'cast', state: 'open' }, 1));
    expect(read['resilience4j.circuitbreaker.not.permitted.calls']).toEqual([
      point({ name: 'cast', kind: 'not_permitted' }, 1),
    ]);
    expect(read['resilience4j.circuitbreaker.calls']).toContainEqual(
      point({ name: 'cast', kind: 'successful' }, expect.objectContaining({ count: 1, sum: 0.25 })),
    );
  });

  it('uses the meter provider that it is given', async () => {
    const own = new OnDemandReader();
    const { bulkheads } = await start({ meterProvider: new MeterProvider({ readers: [own] }) });
    bulkheads.bulkhead('cast');

    expect((await own.read())['resilience4j.bulkhead.available.concurrent.calls']).toEqual([
      point({ name: 'cast' }, 25),
    ]);
    expect(await reader.read()).toEqual({});
  });

  it("adds each call's events to its own span, and none for a call that succeeds", async () => {
    const { clock, retries, timeLimiters, breakers } = await start(true);
    const policy = compose(retries.retry('cast', { maxAttempts: 2 }), timeLimiters.timeLimiter('cast'));
    const breaker = breakers.circuitBreaker('hosts', { slidingWindowSize: 1 }).forKey('a');

    const spans = Promise.all([
      traced(() => policy.execute(() => new Promise(() => undefined))),
      traced(() => policy.execute(() => 'fine')),
      traced(() => breaker.execute(() => Promise.reject(new Error('down')))),
    ]);
    await clock.advance(2500);
    const [slow, fine, broken] = await spans;

    expect(slow.map(({ name }) => name)).toEqual([
      'resilience4j.timelimiter.timeout',
      'resilience4j.retry.retry',
      'resilience4j.timelimiter.timeout',
      'resilience4j.retry.error',
    ]);
    expect(slow[1].attributes).toEqual({
      'resilience4j.name': 'cast',
      'resilience4j.attempt': 1,
      'resilience4j.wait_ms': 500,
      'resilience4j.error': expect.stringMatching(/^TimeLimitExceededError: /),
    });
    expect(fine).toEqual([]);
    expect(broken.at(-1)).toMatchObject({
      name: 'resilience4j.circuitbreaker.state_transition',
      attributes: { 'resilience4j.key': 'a', 'resilience4j.to_state': 'OPEN' },
    });
  });

  it.each([false, { metrics: false, spanEvents: false }])('gets nothing with %j, and nothing listens', async (off) => {
    const breaker = (await start(off)).breakers.circuitBreaker('cast');

    expect(await traced(() => fail(breaker))).toEqual([]);
    expect(await reader.read()).toEqual({});
    expect(breaker.events.wants('SUCCESS')).toBe(false);
  });
});
