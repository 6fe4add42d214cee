import { once } from 'node:events';
import { get } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import axios from 'axios';
import ky from 'ky';
import { TimeLimiter } from 'nestjs-seawall/core';
import * as undici from 'undici';
import { manualEnvironment } from '../support/manual-environment.js';
import { rejectionOf, settle, throwing } from '../support/watched-calls.js';
import { answering, closed, endless, quickRetry } from './loopback.js';

const thrown = async (pending) => Promise.reject(await pending);
const viaNode = async (url) => (await once(get(url), 'response'))[0];
/** The last body is still open when the test closes its server. */
const viaUndici = (url) =>
  undici.request(url).then((response) => (response.body.on('error', () => undefined), response));
const isBad = (response) => (response.status ?? response.statusCode) >= 500;

describe('a retry closes the connection of', () => {
  it.each([
    ['a thrown Response', (url) => thrown(fetch(url))],
    ['a Response that is the cause of an error', async (url) => thrown(new Error('no', { cause: await fetch(url) }))],
    ['a returned Response', fetch],
    ["ky's error", (url) => ky(url, { retry: 0 })],
    ["axios's error with a streamed body", (url) => axios.get(url, { proxy: false, responseType: 'stream' })],
    ['a response of node:http', viaNode],
    ['a response of undici', viaUndici],
  ])('%s, and leaves the last one open', async (_, request) => {
    const { url, received } = await answering(endless(503));
    await Promise.allSettled([quickRetry({ resultPredicate: isBad }).retry.execute(() => request(url))]);
    await Promise.all(received.slice(0, 2).map(closed));
    expect(received.map(({ response }) => response.destroyed)).toEqual([true, true, false]);
  });

  it('every response, so that a pool of two serves twenty calls with a fallback', async () => {
    const { url, received } = await answering(endless(503));
    const dispatcher = new undici.Agent({ connections: 2 });
    const { retry } = quickRetry();
    const call = () => retry.execute(() => thrown(undici.fetch(url, { dispatcher })), { recover: () => 'fallback' });
    expect(await Promise.all(Array.from({ length: 20 }, call))).toEqual(Array(20).fill('fallback'));
    expect(await Promise.all(received.map(closed))).toHaveLength(60);
  });

  it("a response that a listener's onSuccess turns down", async () => {
    const { url, received } = await answering(endless(200));
    const { retry } = quickRetry({ maxAttempts: 1, listeners: [{ onSuccess: throwing(new Error('no')) }] });
    expect((await rejectionOf(retry.execute(() => fetch(url)))).message).toBe('no');
    await closed(received[0]);
  });
});

describe('a discarded body can still be read', () => {
  it('by listeners of both kinds, and by consumeResultBeforeRetryAttempt', async () => {
    const { url } = await answering(503);
    const read = [];
    const onError = async (_, response) => read.push(await settle().then(() => response.text()));
    await rejectionOf(quickRetry({ maxAttempts: 2, listeners: [{ onError }] }).retry.execute(() => thrown(fetch(url))));
    const options = { maxAttempts: 2, resultPredicate: isBad, consumeResultBeforeRetryAttempt: onError };
    await quickRetry(options).retry.execute(() => fetch(url));
    const { retry } = quickRetry({ maxAttempts: 2 });
    retry.events.onRetry(({ error }) => read.push(error.text()));
    await rejectionOf(retry.execute(() => thrown(fetch(url))));
    expect(await Promise.all(read)).toEqual(['answer 1', 'answer 2', 'answer 3', 'answer 5']);
  });

  it.each([
    ['returns it', (response) => response, (response) => response],
    ['passes its body on', (response) => new Response(response.body), (response) => response],
    ['puts it in its result', (response) => ({ upstream: response }), ({ upstream }) => upstream],
    ['wraps it in an error', (cause) => Promise.reject(new Error('no', { cause })), ({ cause }) => cause],
  ])('by the caller, if the fallback %s', async (_, recover, responseIn) => {
    const { url } = await answering(503);
    const call = quickRetry().retry.execute(() => thrown(fetch(url)), { recover });
    expect(await responseIn(await call.catch((error) => error)).text()).toBe('answer 3');
  });
});

describe('a response that arrives after its time limit', () => {
  it.each([
    ['returned', fetch],
    ['thrown', (url) => thrown(fetch(url))],
  ])('is closed, if it is %s', async (_, request) => {
    const { url, server } = await answering(() => undefined);
    const environment = manualEnvironment();
    const call = rejectionOf(new TimeLimiter('t', {}, environment).execute(() => request(url)));
    const [, response] = await once(server, 'request');
    await environment.clock.advance(1000);
    expect((await call).code).toBe('TIME_LIMIT_EXCEEDED');
    endless(200)(response);
    await closed({ response });
  });
});
