import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import axios from 'axios';
import { Retry, TimeLimiter } from 'nestjs-seawall/core';
import { applicationEnvironment, manualEnvironment } from '../support/manual-environment.js';
import { eventsOf, rejectionOf } from '../support/watched-calls.js';

let server, url;

beforeEach(async () => {
  server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  url = `http://127.0.0.1:${server.address().port}/`;
});

afterEach(() => {
  server.closeAllConnections();
  server.close();
});

const answer = (status, headers = {}) =>
  server.on('request', (_, response) => response.writeHead(status, headers).end());
const viaAxios = (options = {}) => axios.get(url, { proxy: false, ...options });
const CLIENTS = [
  ['fetch', (options = {}) => fetch(url, options)],
  ['axios', viaAxios],
];

/** The first event of a retry around `request`. */
async function firstEvent(request, options = {}) {
  const retry = new Retry('r', { maxAttempts: 2, ...options }, applicationEnvironment({ skipsWaits: true }));
  const events = eventsOf(retry);
  await Promise.allSettled([retry.execute(() => request())]);
  return events[0];
}

const matches = async (request, matcher) =>
  (await firstEvent(request, { retryExceptions: [matcher] })).type === 'RETRY';

describe.each(CLIENTS)('with %s', (_client, request) => {
  it('a reset connection matches ECONNRESET and Error, and no status', async () => {
    server.on('request', ({ socket }) => socket.resetAndDestroy());
    const results = [];
    for (const matcher of ['ECONNRESET', Error, 'ECONNREFUSED', '5xx']) results.push(await matches(request, matcher));
    expect(results).toEqual([true, true, false, false]);
  });

  it('a refused connection matches ECONNREFUSED', async () => {
    await once(server.close(), 'close');
    expect([await matches(request, 'ECONNREFUSED'), await matches(request, 'ECONNRESET')]).toEqual([true, false]);
  });

  it('a timeout closes the connection', async () => {
    const env = manualEnvironment();
    const call = rejectionOf(new TimeLimiter('t', {}, env).execute(({ signal }) => request({ signal })));
    const [, response] = await once(server, 'request');
    await Promise.all([once(response, 'close'), env.clock.advance(1000)]);
    expect([(await call).code, response.writableEnded]).toEqual(['TIME_LIMIT_EXCEEDED', false]);
  });
});

describe('an error of axios', () => {
  it('matches its status, its range, its class and its code', async () => {
    answer(503);
    for (const matcher of [503, '5xx', axios.AxiosError, 'AxiosError', 'ERR_BAD_RESPONSE']) {
      expect([matcher, await matches(viaAxios, matcher)]).toEqual([matcher, true]);
    }
    expect([await matches(viaAxios, 500), await matches(viaAxios, '4xx')]).toEqual([false, false]);
  });

  it('is not retried for a 404', async () => {
    answer(404);
    expect((await firstEvent(viaAxios)).type).toBe('IGNORED_ERROR');
  });

  it('is retried for a 429, as late as the server asks', async () => {
    answer(429, { 'Retry-After': '7' });
    expect(await firstEvent(viaAxios)).toMatchObject({ type: 'RETRY', waitMs: 7000 });
  });
});

describe('a response of fetch', () => {
  it('is retried as late as the server asks', async () => {
    answer(503, { 'Retry-After': '7' });
    const event = await firstEvent(() => fetch(url), { resultPredicate: (response) => !response.ok });
    expect(event).toMatchObject({ type: 'RETRY', waitMs: 7000 });
  });

  it('can still be read after the time limit has passed', async () => {
    const env = manualEnvironment();
    const call = new TimeLimiter('t', {}, env).execute(({ signal }) => fetch(url, { signal }));
    const [, outgoing] = await once(server, 'request');
    outgoing.write('early, ');
    const response = await call;
    await env.clock.advance(5000);
    outgoing.end('late');
    expect(await response.text()).toBe('early, late');
  });
});
