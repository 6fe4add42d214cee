import { once } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import ky from 'ky';
import { CircuitBreaker, compose, TimeLimiter } from 'nestjs-seawall/core';
import { guardFetch } from 'nestjs-seawall/http';
import OpenAI from 'openai';
import * as undici from 'undici';
import { manualEnvironment } from '../support/manual-environment.js';
import { rejectionOf } from '../support/watched-calls.js';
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

  it('says what it takes when it is given something else', () => {
    expect(() => guardFetch(fetch)).toThrow('guardFetch() takes a policy');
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
