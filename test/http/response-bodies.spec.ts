import { once } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import { Adaptive, Bulkhead, CircuitBreaker, compose, Hedge, TimeLimiter } from 'nestjs-seawall/core';
import { guardFetch } from 'nestjs-seawall/http';
import { manualEnvironment } from '../support/manual-environment.js';
import { rejectionOf, settle } from '../support/watched-calls.js';
import { answering, closed, quickRetry } from './loopback.js';

const begun = (response) => response.write('first');

/** A guarded fetch of a server whose answers begin, and go on as the test says through `received`. */
async function streaming(makePolicy, ...answers) {
  const environment = manualEnvironment();
  const policy = makePolicy(environment);
  const server = await answering(...(answers.length > 0 ? answers : [begun]));
  const guarded = guardFetch(policy, { key: false });
  return { ...server, policy, clock: environment.clock, get: (init) => guarded(server.url, init) };
}

describe("a bulkhead's slot", () => {
  const slots = (maxConcurrentCalls) => (environment) => new Bulkhead('b', { maxConcurrentCalls }, environment);
  const free = ({ metrics }) => metrics.availableConcurrentCalls;

  it('is held by each open stream, for as long as a reader waits on it', async () => {
    const { get, received, clock } = await streaming(slots(2));
    const texts = [(await get()).text(), (await get()).text()];
    await clock.advance(3_600_000);
    for (let i = 0; i < 10; i++) expect((await rejectionOf(get())).code).toBe('BULKHEAD_FULL');
    for (const { response } of received) response.end(' last');
    expect(await Promise.all(texts)).toEqual(['first last', 'first last']);
    expect((await get()).ok).toBe(true);
  });

  it.each([
    ['cancelled', (response) => response.body.cancel()],
    ['aborted', (response, _, caller) => (caller.abort(), rejectionOf(response.text()))],
    ['cut', (response, upstream) => (upstream.destroy(), rejectionOf(response.text()))],
    ['read through a clone', (response, upstream) => (upstream.end(), response.clone().text())],
  ])('is free once the body is %s', async (_, end) => {
    const { get, received, policy, clock } = await streaming(slots(1));
    const caller = new AbortController();
    const response = await get({ signal: caller.signal });
    expect(free(policy)).toBe(0);
    await end(response, received[0].response, caller);
    await closed(received[0]);
    expect([free(policy), clock.pendingTimers]).toEqual([1, 0]);
  });

  it('is free at once for a caller who only looks at the status of a short answer', async () => {
    const { get } = await streaming(slots(1), 200);
    for (let i = 0; i < 20; i++) expect((await get()).ok).toBe(true);
  });

  it.each([
    ['begun', 1000, () => undefined],
    ['gone on', 5000, (reader) => reader.read()],
  ])('is given up when nobody has %s reading for %i ms, and the body can still be read', async (_, ms, start) => {
    const { get, received, policy, clock } = await streaming(slots(1));
    const reader = (await get()).body.getReader();
    await start(reader);
    await clock.advance(ms - 1);
    expect(free(policy)).toBe(0);
    await clock.advance(1);
    expect(free(policy)).toBe(1);
    received[0].response.end('last');
    let text = '';
    for (let next = await reader.read(); !next.done; next = await reader.read()) text += Buffer.from(next.value);
    expect([text, free(policy)]).toEqual([expect.stringMatching(/last$/), 1]);
  });

  it('is given up by a reader that lets go while it waits', async () => {
    const { get, policy, clock } = await streaming(slots(1));
    const reader = (await get()).body.getReader();
    await reader.read();
    const waiting = rejectionOf(reader.read());
    await clock.advance(60_000);
    reader.releaseLock();
    await waiting;
    expect(free(policy)).toBe(0);
    await clock.advance(5000);
    expect(free(policy)).toBe(1);
  });

  it('passes down a queue of callers who read only when all have their response', async () => {
    const queue = (environment) => new Bulkhead('b', { maxConcurrentCalls: 2, queueCapacity: 9 }, environment);
    const { get } = await streaming(queue, (response) => response.end('x'.repeat(500_000)));
    const responses = await Promise.all(Array.from({ length: 8 }, () => get()));
    for (const response of responses) expect(await response.text()).toHaveLength(500_000);
  });

  it('is held in each of two guards, when one sends through the other', async () => {
    const { url } = await answering(begun);
    const [outer, inner] = [1, 1].map((count) => slots(count)(manualEnvironment()));
    const response = await guardFetch(outer, { key: false, fetch: guardFetch(inner, { key: false }) })(url);
    expect([free(outer), free(inner), response.clone().url]).toEqual([0, 0, url]);
  });

  it("leaves a custom fetch's own methods and headers working", async () => {
    const through = (response) => guardFetch(slots(1)(manualEnvironment()), { fetch: async () => response })('/');
    const patched = new Response('1');
    const json = patched.json.bind(patched);
    patched.json = async () => [await json()];
    expect(await (await through(patched)).json()).toEqual([1]);
    const response = await through(new Response('text'));
    const clone = response.clone();
    response.headers.set('content-type', 'text/csv');
    expect([(await response.blob()).type, clone.headers.get('content-type')]).toEqual([
      'text/csv',
      'text/plain;charset=UTF-8',
    ]);
  });

  it('of a response that a retry turned down is free for the next attempt', async () => {
    const { retry } = quickRetry({ resultPredicate: (response) => response.status === 202 });
    const pending = (response) => begun(response.writeHead(202));
    const { get, received } = await streaming((each) => compose(retry, slots(1)(each)), pending, 200);
    expect([(await get()).status, retry.metrics.successfulWithRetry]).toEqual([200, 1]);
    await closed(received[0]);
  });

  it('does not make an unread body pile up in memory', async () => {
    let pulled = 0;
    const body = new ReadableStream({ pull: (to) => (pulled++, to.enqueue(new Uint8Array(16_384))) });
    await guardFetch(slots(1)(manualEnvironment()), { fetch: async () => new Response(body) })('/');
    await settle();
    expect(pulled).toBeLessThan(70);
  });

  it("leaves a custom fetch's chunks and additions as they are", async () => {
    const chunk = Buffer.from('pooled');
    const body = new ReadableStream({ start: (to) => (to.enqueue(chunk), to.close()) });
    const fetch = async () => Object.assign(new Response(body), { fromCache: true });
    const response = await guardFetch(slots(1)(manualEnvironment()), { fetch })('/');
    expect([await response.text(), String(chunk), response.fromCache]).toEqual(['pooled', 'pooled', true]);
  });
});

describe('a breaker', () => {
  const breaker = (options) => (environment) =>
    new CircuitBreaker('c', { slidingWindowSize: 4, slowCallDurationThreshold: 100, ...options }, environment);
  const counts = ({ metrics }) => [metrics.bufferedCalls - metrics.failedCalls, metrics.failedCalls];

  it.each([0, 60_000])('counts each body that is cut after %i ms as one failure, and opens', async (ms) => {
    const { get, received, policy, clock } = await streaming(breaker({ failureRateThreshold: 100 }));
    while (policy.state === 'CLOSED' && received.length < 20) {
      const text = rejectionOf((await get()).text());
      await clock.advance(ms);
      received.at(-1).response.destroy();
      expect((await text).message).toBe('terminated');
    }
    expect([policy.state, counts(policy), received.length]).toEqual(['OPEN', [0, 4], 4]);
  });

  it('counts a long download as one quick success, from its headers on', async () => {
    const { get, received, policy, clock } = await streaming(breaker());
    const text = (await get()).text();
    expect(counts(policy)).toEqual([1, 0]);
    await clock.advance(1000);
    received[0].response.end();
    await text;
    expect([...counts(policy), policy.metrics.slowCalls]).toEqual([1, 0, 0]);
  });

  it('stays closed when a few failures arrive together with many open streams', async () => {
    const { get, policy, received } = await streaming(breaker({ slidingWindowSize: 8 }), () => undefined);
    const pending = Array.from({ length: 40 }, () => get());
    while (received.length < 40) await settle();
    received.forEach(({ response }, i) => (i % 8 === 0 ? response.writeHead(503).end() : response.flushHeaders()));
    await Promise.all(pending);
    expect(policy.state).toBe('CLOSED');
  });

  it('opens again on a trial whose body is cut', async () => {
    const { get, received, policy } = await streaming(breaker({ permittedNumberOfCallsInHalfOpenState: 1 }));
    policy.transitionTo('HALF_OPEN');
    const text = rejectionOf((await get()).text());
    received[0].response.destroy();
    await text;
    expect(policy.state).toBe('OPEN');
  });

  it('closes on a trial that streams without end', async () => {
    const { get, policy, clock } = await streaming(breaker({ permittedNumberOfCallsInHalfOpenState: 1 }));
    policy.transitionTo('HALF_OPEN');
    (await get()).text().catch(() => undefined);
    await clock.advance(1000);
    expect(policy.state).toBe('CLOSED');
  });

  it('holds neither an abort nor a cancel against the server', async () => {
    const { get, policy } = await streaming(breaker());
    await (await get()).body.cancel();
    const caller = new AbortController();
    const text = (await get({ signal: caller.signal })).text();
    caller.abort(new Error('enough'));
    expect([(await rejectionOf(text)).message, counts(policy)]).toEqual(['enough', [2, 0]]);
  });
});

it.each([
  ['a time limit', (environment) => new TimeLimiter('t', {}, environment)],
  ["Adaptive's deadline", (environment) => new Adaptive('a', {}, environment)],
  ['a hedge', (environment) => new Hedge('h', { delay: 100 }, environment)],
])('%s ends at the headers, and leaves a long download alone', async (_, policy) => {
  const { get, received, clock } = await streaming((each) => compose(policy(each), new Bulkhead('b', {}, each)));
  const text = (await get()).text();
  await clock.advance(3_600_000);
  received[0].response.end(' last');
  expect([await text, received.length]).toEqual(['first last', 1]);
});

it('a hedge that lost gives its slot back', async () => {
  const bulkhead = new Bulkhead('b', { maxConcurrentCalls: 2 }, manualEnvironment());
  const hedged = (environment) => compose(new Hedge('h', { delay: 100 }, environment), bulkhead);
  const { get, server, received, clock } = await streaming(hedged, () => undefined, begun);
  const pending = get();
  await once(server, 'request');
  await clock.advance(100);
  await pending;
  await closed(received[0]);
  expect(bulkhead.metrics.availableConcurrentCalls).toBe(1);
});
