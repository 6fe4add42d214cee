import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from '@jest/globals';
import ky from 'ky';
import { Adaptive, Bulkhead, CircuitBreaker, compose, Hedge, RateLimiter, TimeLimiter } from 'nestjs-seawall/core';
import { guardFetch } from 'nestjs-seawall/http';
import OpenAI from 'openai';
import * as undici from 'undici';
import { node } from '../nest/node-process.js';
import { applicationEnvironment, manualEnvironment } from '../support/manual-environment.js';
import { inTurn, rejectionOf } from '../support/watched-calls.js';
import { answering, closed, endless, quickRetry, refusingUrl } from './loopback.js';

const retrying = (options = {}) => guardFetch(quickRetry(options).retry);
const reset = (response) => response.socket.resetAndDestroy();
const streamOf = (text) => new Blob([text]).stream();

describe('a guarded fetch', () => {
  it.each([{}, { wrapOnExhausted: true }])('returns the last bad response unread, with %j', async (options) => {
    const { url } = await answering(503);
    const response = await retrying(options)(url);
    expect([response.status, await response.text()]).toEqual([503, 'answer 3']);
  });

  it('returns a 404 or a redirect at once', async () => {
    const { url, received } = await answering(404, (response) => response.writeHead(302, { location: '/' }).end());
    const statuses = [(await retrying()(url)).status, (await retrying()(url, { redirect: 'manual' })).status];
    expect([statuses, received.length]).toEqual([[404, 302], 2]);
  });

  it('closes the responses that it does not return', async () => {
    const { url, received } = await answering(endless(503), 200);
    expect((await retrying()(url)).status).toBe(200);
    await closed(received[0]);
  });

  it('keeps a breaker for each origin', async () => {
    const [down, up] = [await answering(500), await answering(200)];
    const guarded = guardFetch(new CircuitBreaker('b', { slidingWindowSize: 2 }));
    for (const path of ['a', 'b']) await guarded(down.url + path);
    expect((await rejectionOf(guarded(down.url))).code).toBe('CALL_NOT_PERMITTED');
    expect((await guarded(new URL(up.url))).status).toBe(200);
  });

  it('lets the caller abort the body after the call has ended', async () => {
    const { url } = await answering(endless(200));
    const caller = new AbortController();
    const response = await retrying()(new Request(url, { signal: caller.signal }));
    caller.abort();
    expect((await rejectionOf(response.text())).name).toBe('AbortError');
  });

  it("sends through another library's fetch, with that library's Request", async () => {
    const { url, received } = await answering(503, 200);
    const guarded = guardFetch(quickRetry().retry, { fetch: undici.fetch });
    expect((await guarded(new undici.Request(url, { method: 'PUT', body: 'text' }))).status).toBe(200);
    expect(received.map(({ body }) => body)).toEqual(['text', 'text']);
  });

  it("leaves the body of a library's Request alone if it is no stream, as in node-fetch 2", async () => {
    class PlainRequest {
      constructor(input, { body = input.body }) {
        Object.assign(this, { url: input.url, method: 'PUT', body, clone: () => this });
      }
      arrayBuffer = async () => this.body;
    }
    const request = new PlainRequest({ url: 'http://127.0.0.1/' }, { body: Buffer.from('text') });
    const guarded = guardFetch(quickRetry().retry, { fetch: async ({ body }) => ({ status: 200, sent: body }) });
    expect((await guarded(request)).sent).toBe(request.body);
  });

  it('says what it takes when it is given something else', () => {
    expect(() => guardFetch(fetch)).toThrow('guardFetch() takes a policy');
    expect(() => guardFetch(quickRetry().retry, { key: true })).toThrow('as key, but got true');
    expect(() => guardFetch(quickRetry().retry, { repeatable: ['POST'] })).toThrow('as repeatable, but got a list');
  });

  it('sends each attempt as the arguments were at the call, though it had to queue', async () => {
    const { url, received } = await answering(503, 200);
    const queue = new Bulkhead('b', { maxConcurrentCalls: 1, queueCapacity: 9 });
    const guarded = guardFetch(compose(queue, quickRetry().retry));
    const [address, headers] = [new URL(url), new Headers()];
    const pending = ['1', '2', '3'].map((page) => {
      address.search = page;
      headers.set('authorization', page);
      return guarded(address, { headers });
    });
    await Promise.all(pending);
    const sent = received.map(({ response, headers }) => `${response.req.url} ${headers.authorization}`);
    expect(sent).toEqual(['/?1 1', '/?1 1', '/?2 2', '/?3 3']);
  });

  it('neither retries nor counts arguments that fetch refuses', async () => {
    const { url } = await answering(200);
    const { retry, events } = quickRetry();
    const breaker = new CircuitBreaker('b');
    const guarded = guardFetch(compose(retry, breaker), { key: false });
    const headers = [{ name: 'a\nb' }, { name: '\x01' }, { expect: '100-continue' }, { 'keep-alive': 'timeout=5' }];
    const inits = [
      ...headers.map((headers) => ({ headers })),
      { body: 'in a GET' },
      { method: 'PUT', body: 'a', headers: { 'content-length': '5' } },
    ];
    for (const args of [['nowhere'], [url.replace('http', 'htp')], ...inits.map((init) => [url, init])]) {
      expect((await rejectionOf(guarded(...args))).message).toBe((await rejectionOf(fetch(...args))).message);
    }
    expect([events, breaker.metrics.bufferedCalls]).toEqual([[], 0]);
  });

  it('keeps a timeout signal from the collector, and leaves it unread bodies and their listeners', async () => {
    const { stdout } = await node('--expose-gc', fileURLToPath(new URL('fixtures/collected.js', import.meta.url)));
    const each = { unreadAreClosed: true, signalIsLetGo: true, inOptions: 'TimeoutError', inRequest: 'TimeoutError' };
    expect(JSON.parse(stdout)).toEqual([each, each]);
  }, 120_000);
});

describe('the key', () => {
  const limiter = () => new RateLimiter('l', { limitForPeriod: 3, timeoutDuration: 0 }, manualEnvironment());
  const permitted = async (calls) => (await Promise.allSettled(calls)).filter(({ value }) => value).length;

  it.each([
    [undefined, 6],
    [false, 3],
    [() => undefined, 3],
  ])('%p lets %i calls through a limiter of 3 that other calls use too', async (key, count) => {
    const { url } = await answering(200);
    const shared = limiter();
    const calls = [1, 2, 3, 4].flatMap(() => [guardFetch(shared, { key })(url), shared.execute(() => 'done')]);
    expect(await permitted(calls)).toBe(count);
  });

  it('is what a function makes of the request, or a fixed text for all origins', async () => {
    const urls = [(await answering(200)).url, (await answering(200)).url];
    const send = (guarded) =>
      urls.flatMap((url) => ['a', 'b', 'c', 'a', 'a'].map((tenant) => guarded(url, { headers: { tenant } })));
    expect(await permitted(send(guardFetch(limiter(), { key: ({ headers }) => headers.get('tenant') })))).toBe(7);
    expect(await permitted(send(guardFetch(limiter(), { key: 'all' })))).toBe(3);
  });
});

describe('a slow request', () => {
  it.each([
    ['GET', {}, 1],
    ['OPTIONS', {}, 1],
    ['PUT', {}, 0],
    ['DELETE', {}, 0],
    ['POST', {}, 0],
    ['POST', { 'Idempotency-Key': 'k' }, 0],
  ])('by %s with %j gets %i hedges', async (method, headers, hedges) => {
    const { url, server } = await answering(() => undefined);
    const environment = manualEnvironment();
    const hedge = new Hedge('h', { delay: 100 }, environment);
    const pending = guardFetch(hedge, { repeatable: true })(url, { method, headers });
    const [, response] = await once(server, 'request');
    await environment.clock.advance(100);
    response.end();
    await pending;
    expect(hedge.metrics.hedges).toBe(hedges);
  });

  it("is sent once if it is a PUT and a policy of the user's own races two", async () => {
    const { url, received } = await answering(200);
    const both = { execute: async (fn) => (await Promise.all([fn(), fn()]))[1] };
    expect(await (await guardFetch(compose(both))(url, { method: 'PUT' })).text()).toBe('answer 1');
    expect(received).toHaveLength(1);
  });

  it.each([true, false])('is retried after a timeout if it is a PUT, with cancelRunningFuture %p', async (cancel) => {
    const { url, server } = await answering(() => undefined, 200);
    const environment = manualEnvironment();
    const limiter = new TimeLimiter('t', { cancelRunningFuture: cancel }, environment);
    const pending = guardFetch(compose(quickRetry().retry, limiter))(url, { method: 'PUT' });
    await once(server, 'request');
    await environment.clock.advance(1000);
    expect((await pending).status).toBe(200);
  });
});

describe('repeatable', () => {
  const post = (repeatable, url, init) =>
    guardFetch(quickRetry().retry, { repeatable })(url, { method: 'post', body: 'text', ...init });

  it('adds the requests that it picks to those that are retried, and takes none away', async () => {
    const { url, received } = await answering(503);
    const asked = [];
    const picks = ({ method, url, headers }) => asked.push([method, headers.get('a')]) && url.endsWith('/search');
    const attempts = async (...args) => (await post(picks, ...args), received.splice(0).length);
    expect(await attempts(`${url}search`, { headers: { a: 'b' } })).toBe(3);
    expect(await attempts(`${url}charge`)).toBe(1);
    expect(await attempts(`${url}charge`, { method: 'PUT' })).toBe(3);
    expect(await attempts(`${url}search`, { body: streamOf('text'), duplex: 'half' })).toBe(1);
    expect(asked).toEqual([
      ['POST', 'b'],
      ['POST', null],
    ]);
  });

  it('is refused if it is async, before anything is sent', async () => {
    const { url, received } = await answering(503);
    expect([(await rejectionOf(post(async () => false, url))).message, received]).toEqual([
      expect.stringContaining('Remove async'),
      [],
    ]);
  });

  it.each([
    [false, 503],
    [true, 200],
  ])('as %p has an idempotent Adaptive end a POST with %i', async (repeatable, status) => {
    const { url } = await answering(503, 200);
    const adaptive = new Adaptive('a', { idempotent: true }, applicationEnvironment({ skipsWaits: true }));
    expect((await guardFetch(adaptive, { repeatable })(url, { method: 'POST' })).status).toBe(status);
  });
});

describe('a request is sent again', () => {
  const keyed = { 'Idempotency-Key': 'k' };

  it.each([
    ['a PUT', (url) => [url, { method: 'put', body: 'text' }]],
    ['a POST with a key', (url) => [url, { method: 'POST', body: Buffer.from('text'), headers: keyed }]],
    ['a Request made from text', (url) => [new Request(url, { method: 'POST', body: 'text', headers: keyed })]],
  ])('whole, if it is %s', async (_, args) => {
    const { url, received } = await answering(503, reset, 200);
    expect((await retrying()(...args(url))).status).toBe(200);
    expect(received.map(({ body, headers }) => [body, headers['content-length']])).toEqual(
      Array(3).fill(['text', '4']),
    );
  });

  it.each([
    ['a POST', (url) => [url, { method: 'POST', body: 'text' }]],
    [
      'a POST whose key is missing',
      (url) => [url, { method: 'POST', body: 'text', headers: { 'Idempotency-Key': undefined } }],
    ],
    ['a PATCH in a Request', (url) => [new Request(url, { method: 'PATCH', body: 'text' })]],
    ['a PUT of a stream', (url) => [url, { method: 'PUT', body: streamOf('text'), duplex: 'half' }]],
    ['a Request of a stream', (url) => [new Request(url, { method: 'PUT', body: streamOf('text'), duplex: 'half' })]],
  ])('never, if it is %s that the server got', async (_, args) => {
    const { url, received } = await answering(503, reset);
    expect((await retrying()(...args(url))).status).toBe(503);
    expect((await rejectionOf(retrying()(...args(url)))).message).toBe('fetch failed');
    expect(received.map(({ body }) => body)).toEqual(['text', 'text']);
  });

  it('if it is a POST that reached no server', async () => {
    const { retry, events } = quickRetry();
    await rejectionOf(guardFetch(retry)(await refusingUrl(), { method: 'POST', body: 'text' }));
    expect(events.map(({ type }) => type)).toEqual(['RETRY', 'RETRY', 'ERROR']);
  });

  it('never, if it is a POST that was answered with a redirect to a dead server', async () => {
    const location = await refusingUrl();
    const { url, received } = await answering((response) => response.writeHead(303, { location }).end());
    await rejectionOf(retrying()(url, { method: 'POST', body: 'text' }));
    expect(received).toHaveLength(1);
  });

  it.each([
    [303, '/receipt', fetch],
    [303, '/', fetch],
    [302, '/', undici.fetch],
    [307, '/elsewhere', fetch],
  ])(
    'never, if it is a POST that got a %i to %s from a server that then went down',
    async (status, location, fetch) => {
      const { url, server } = await answering((response) => {
        server.close();
        response.writeHead(status, { location, connection: 'close' }).end();
      });
      const { retry, events } = quickRetry();
      const error = await rejectionOf(guardFetch(retry, { fetch })(url, { method: 'POST', body: 'text' }));
      expect([error.cause.code, events.map(({ type }) => type)]).toEqual(['ECONNREFUSED', ['ERROR']]);
    },
  );

  it.each([
    ['follow', 1],
    ['manual', 3],
  ])('with redirect %p, in %i attempts, if a fetch does not tell which hop was refused', async (redirect, count) => {
    const fetch = inTurn(Object.assign(new Error('failed'), { name: 'FetchError', code: 'ECONNREFUSED' }));
    await rejectionOf(guardFetch(quickRetry().retry, { fetch })('http://127.0.0.1/', { method: 'POST', redirect }));
    expect(fetch.runs).toBe(count);
  });

  it('never, if it is a POST that timed out', async () => {
    const { url, server } = await answering(() => undefined);
    const environment = manualEnvironment();
    const { retry, events } = quickRetry();
    const call = rejectionOf(
      guardFetch(compose(retry, new TimeLimiter('t', {}, environment)))(url, { method: 'POST' }),
    );
    await once(server, 'request');
    await environment.clock.advance(1000);
    expect([(await call).code, events.map(({ type }) => type)]).toEqual(['TIME_LIMIT_EXCEEDED', ['ERROR']]);
  });

  it("never, if it is a POST and a policy of the user's own asks again", async () => {
    const { url, received } = await answering(503, 200);
    const twice = { execute: (fn) => fn().catch(() => fn()) };
    expect((await guardFetch(compose(twice))(url, { method: 'POST' })).status).toBe(503);
    expect(received).toHaveLength(1);
  });
});

describe('under a client that takes a fetch', () => {
  const json = (status, body) => (response) =>
    response
      .writeHead(status, { 'content-type': 'application/json', 'retry-after-ms': '1500' })
      .end(JSON.stringify(body));

  it('OpenAI gets a retried answer, and its own error for one that is not repeated', async () => {
    const busy = json(429, { error: { message: 'slow down' } });
    const { url, received } = await answering(busy, json(200, { id: 'small' }), busy);
    const { retry, events } = quickRetry();
    const openai = new OpenAI({ apiKey: 'dummy', baseURL: url, maxRetries: 0, fetch: guardFetch(retry) });
    expect(await openai.models.retrieve('small')).toEqual({ id: 'small' });
    expect(events[0]).toMatchObject({ type: 'RETRY', waitMs: 1500 });
    const error = await rejectionOf(openai.embeddings.create({ model: 'small', input: 'text' }));
    expect([error instanceof OpenAI.RateLimitError, error.message, received.length]).toEqual([
      true,
      '429 slow down',
      3,
    ]);
  });

  it('ky, which passes a Request, sends its JSON twice', async () => {
    const { url, received } = await answering(503, 200);
    expect(await ky.put(url, { json: { a: 1 }, retry: 0, fetch: retrying() }).text()).toBe('answer 2');
    const sent = received.map(({ body, headers }) => [body, headers['content-type']]);
    expect(sent).toEqual(Array(2).fill(['{"a":1}', 'application/json']));
  });
});
