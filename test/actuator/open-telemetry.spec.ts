import { readFileSync } from 'node:fs';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { context, metrics, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { Injectable } from '@nestjs/common';
import { CircuitBreaker } from 'nestjs-seawall';
import { compose } from 'nestjs-seawall/core';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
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
  trace.disable();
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

  it('reports 0 for the series of keys that were reset and of an instance that was removed', async () => {
    const { breakers } = await start(true);
    await fail(breakers.circuitBreaker('hosts', TOUCHY).forKey('a'), 2);
    await fail(breakers.circuitBreaker('gone', TOUCHY), 2);
    const open = async () => {
      const read = await reader.read();
      const all = ['keys', 'state'].flatMap((meter) => read[`resilience4j.circuitbreaker.${meter}`]);
      return all.filter(({ attributes, value }) => attributes.state === 'open' && value > 0).length;
    };
    expect(await open()).toBe(2);

    breakers.find('hosts').reset();
    breakers.remove('gone');

    expect([await open(), await open()]).toEqual([0, 0]);
  });

  it('adds a fallback to the span of its call', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker({ name: 'cast', fallbackMethod: 'nobody' })
      async cast() {
        throw new Error('down');
      }

      nobody(_error) {}
    }
    const { app } = await serve({
      actuator: { endpoints: false, openTelemetry: true },
      metadata: { providers: [Films] },
    });

    expect((await traced(() => app.get(Films).cast())).at(-1)).toMatchObject({
      name: 'resilience4j.fallback.success',
      attributes: { 'resilience4j.method': 'Films.cast', 'resilience4j.fallback': 'nobody' },
    });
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

describe("OpenTelemetry's Prometheus exporter", () => {
  async function scrape(views = []) {
    const exporter = new PrometheusExporter({ preventServerStart: true });
    const { breakers } = await start({ meterProvider: new MeterProvider({ readers: [exporter], views }) });
    breakers.circuitBreaker('cast').onSuccess(250);
    return new PrometheusSerializer().serialize((await exporter.collect()).resourceMetrics);
  }

  it("gives the histogram a name that the shipped board's queries match", async () => {
    const board = readFileSync(new URL('../../monitoring/grafana.json', import.meta.url), 'utf8');
    const [, name] = /__name__=~\\"(resilience4j_circuitbreaker_calls\S*_bucket)/.exec(board);

    expect(await scrape()).toMatch(new RegExp(`^${name}{name="cast",kind="successful".*le="0.25"} 1$`, 'm'));
  });

  it("gives it Resilience4j's name with the view from the manual", async () => {
    const view = {
      instrumentName: 'resilience4j.circuitbreaker.calls',
      name: 'resilience4j.circuitbreaker.calls.seconds',
    };

    expect(await scrape([view])).toMatch(/^resilience4j_circuitbreaker_calls_seconds_count{name="cast".*} 1$/m);
  });
});

describeWith('redis-server')("a shared breaker's transition", () => {
  const redis = useRedis();
  const TRANSITION = 'resilience4j.circuitbreaker.state_transition';
  let exporter;

  async function replica() {
    const { breakers } = await serve({
      actuator: { endpoints: false, openTelemetry: true },
      store: redis.replica().store,
    });
    return breakers.circuitBreaker('cast', { ...TOUCHY, shared: true });
  }
  const opened = (breaker) => eventually(() => expect(breaker.state).toBe('OPEN'));

  beforeEach(() => {
    exporter = new InMemorySpanExporter();
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
  });

  it('is an event on the span of the call that caused it, while that lasts', async () => {
    const breaker = await replica();

    const events = await traced(() => fail(breaker, 2).then(() => opened(breaker)));

    expect(events.at(-1)).toMatchObject({ name: TRANSITION, attributes: { 'resilience4j.to_state': 'OPEN' } });
    expect(exporter.getFinishedSpans()).toEqual([]);
  });

  it('is a child of that span once it has ended, and a trace of its own on another replica', async () => {
    const [here, there] = [await replica(), await replica()];

    const cause = await tracer.startActiveSpan('call', (span) =>
      fail(here, 2).then(() => (span.end(), span.spanContext().spanId)),
    );
    await Promise.all([here, there].map(opened));

    const spans = await eventually(
      () => (expect(exporter.getFinishedSpans()).toHaveLength(2), exporter.getFinishedSpans()),
    );
    expect(spans.map(({ name, events }) => [name, events[0].name])).toEqual([
      [TRANSITION, TRANSITION],
      [TRANSITION, TRANSITION],
    ]);
    expect(spans.map(({ parentSpanContext }) => parentSpanContext?.spanId).sort()).toEqual([cause, undefined]);
  });
});
