import { createServer, get } from 'node:http';
import { text } from 'node:stream/consumers';
import Anthropic from '@anthropic-ai/sdk';
import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb';
import { GetObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { describe, expect, it } from '@jest/globals';
import { request as octokit } from '@octokit/request';
import axios from 'axios';
import got from 'got';
import ky from 'ky';
import { failureOf } from 'nestjs-seawall/core';
import OpenAI from 'openai';
import Stripe from 'stripe';
import { request as undici } from 'undici';
import { wasNeverSent } from '../../packages/core/index.js';
import { rejectionOf } from '../support/watched-calls.js';
import { isRetried } from './judging.js';
import { closedPort, HOST, useLoopback } from './loopback.js';

const listen = useLoopback();
const urlOf = (port) => `http://${HOST}:${port}`;
const serving = async (handler) => urlOf(await listen(createServer(handler)));
const answering = (status, headers = {}, body = '{"error":{"message":"m"}}') =>
  serving((_, response) => response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(body));

const awsOptions = (endpoint, requestTimeout) => ({
  endpoint,
  region: 'us-east-1',
  credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' },
  defaultsMode: 'standard',
  maxAttempts: 1,
  requestHandler: { requestTimeout, throwOnRequestTimeout: true },
});
const signalFor = (ms) => ms && AbortSignal.timeout(ms);
const anthropic = (baseURL, timeout) => new Anthropic({ baseURL, apiKey: 'dummy', maxRetries: 0, timeout });
/** Under Jest an abort is no `Error`, and the OpenAI SDK would not know its own timeout. */
const fetchInThisRealm = (url, init) =>
  fetch(url, init).catch(({ name, message, cause }) =>
    Promise.reject(Object.assign(new Error(message, { cause }), { name })),
  );
const MESSAGE = { model: 'm', max_tokens: 1, messages: [] };

/** Each makes one request, with the client's own retries off and, if given, its own timeout. */
const CLIENTS = {
  async fetch(url, ms) {
    const response = await fetch(url, { signal: signalFor(ms) });
    if (!response.ok) throw response;
    await response.text();
  },
  async 'node:http'(url, ms) {
    const response = await new Promise((resolve, reject) =>
      get(url, { signal: signalFor(ms) }, resolve).on('error', reject),
    );
    await text(response);
    throw response;
  },
  undici: async (url, ms) => (await undici(url, { throwOnError: true, headersTimeout: ms })).body.text(),
  axios: (url, timeout) => axios.get(url, { proxy: false, timeout }),
  'axios with a signal': (url, ms) => axios.get(url, { proxy: false, signal: signalFor(ms) }),
  got: (url, request) => got(url, { retry: { limit: 0 }, timeout: { request } }),
  ky: (url, ms) => ky(url, { retry: 0, timeout: ms ?? false }).text(),
  Octokit: (baseUrl, ms) => octokit('GET /', { baseUrl, request: { signal: signalFor(ms) } }),
  OpenAI: (baseURL, timeout) =>
    new OpenAI({ baseURL, apiKey: 'dummy', maxRetries: 0, timeout, fetch: fetchInThisRealm }).models.list(),
  Anthropic: (url, ms) => anthropic(url, ms).messages.create(MESSAGE),
  Stripe: (url, timeout) =>
    new Stripe('sk_test_dummy', {
      host: HOST,
      port: new URL(url).port,
      protocol: 'http',
      maxNetworkRetries: 0,
      telemetry: false,
      timeout,
    }).balance.retrieve(),
  DynamoDB: (url, ms) => new DynamoDBClient(awsOptions(url, ms)).send(new GetItemCommand({ TableName: 't', Key: {} })),
};

const failureFrom = async (client, url, ms) => failureOf(await rejectionOf(CLIENTS[client](await url, ms)));

const closedSocketUnder = async (client) =>
  rejectionOf(CLIENTS[client](await serving(({ socket }) => socket.destroy())));

describe.each(Object.keys(CLIENTS))('with %s', (client) => {
  it('a 404 is permanent', async () => {
    expect(await failureFrom(client, answering(404))).toEqual({ kind: 'permanent', status: 404 });
  });

  it('a 503 is unavailable, for as long as the server says', async () => {
    const failure = await failureFrom(client, answering(503, { 'Retry-After': '2' }));
    expect(failure).toEqual({ kind: 'unavailable', status: 503, retryAfterMs: 2000 });
  });

  it('a closed socket is a network failure, and the request may have been sent', async () => {
    const error = await closedSocketUnder(client);
    expect([failureOf(error).kind, wasNeverSent(error)]).toEqual(['network', false]);
  });

  it('a refused connection is a network failure, and the request was never sent', async () => {
    const error = await rejectionOf(CLIENTS[client](urlOf(await closedPort())));
    expect([failureOf(error).kind, wasNeverSent(error)]).toEqual(['network', true]);
  });

  it('silence is a timeout', async () => {
    expect(
      (
        await failureFrom(
          client,
          serving(() => undefined),
          30,
        )
      ).kind,
    ).toBe('timeout');
  });
});

it.each(['fetch', 'node:http', 'undici', 'axios', 'got', 'ky', 'OpenAI'])(
  'with %s, a body that is cut off is a network failure',
  async (client) => {
    const url = serving((_, response) => {
      response.writeHead(200, { 'content-type': 'application/json', 'content-length': 100 });
      response.write('{"a":', () => response.socket.end());
    });
    expect((await failureFrom(client, url)).kind).toBe('network');
  },
);

// Under Jest, the AWS SDK drops the code of Node's errors.
it.each(Object.keys(CLIENTS).filter((client) => client !== 'DynamoDB'))(
  'with %s, a closed socket matches ECONNRESET',
  async (client) => {
    expect(await isRetried(await closedSocketUnder(client), { retryFor: ['ECONNRESET'] })).toBe(true);
  },
);

it('TLS to a plain port is permanent, and the request was never sent', async () => {
  const error = await rejectionOf(fetch((await answering(200)).replace('http:', 'https:')));
  expect([failureOf(error).kind, wasNeverSent(error)]).toEqual(['permanent', true]);
});

it.each([
  ['NoSuchKey', 404, 'permanent'],
  ['RequestTimeout', 400, 'timeout'],
  ['SlowDown', 503, 'throttled'],
])("S3's %s with status %i is %s", async (code, status, kind) => {
  const url = await answering(status, { 'content-type': 'application/xml' }, `<Error><Code>${code}</Code></Error>`);
  const client = new S3Client({ ...awsOptions(url), forcePathStyle: true });
  expect(failureOf(await rejectionOf(client.send(new GetObjectCommand({ Bucket: 'b', Key: 'k' }))))).toEqual({
    kind,
    status,
  });
});

it.each([
  ['DynamoDB', 400, {}, { __type: 'com.amazonaws.dynamodb.v20120810#ThrottlingException' }, 'throttled'],
  ['DynamoDB', 400, {}, { __type: 'com.amazonaws.dynamodb.v20120810#ConditionalCheckFailedException' }, 'permanent'],
  ['OpenAI', 429, {}, { error: { type: 'insufficient_quota', code: 'insufficient_quota' } }, 'permanent'],
  ['axios', 429, {}, { error: { code: 'insufficient_quota' } }, 'permanent'],
  ['Stripe', 409, { 'Stripe-Should-Retry': 'true' }, { error: { code: 'idempotency_key_in_use' } }, 'conflict'],
  ['Octokit', 403, { 'X-RateLimit-Remaining': '0' }, { message: 'm' }, 'throttled'],
])('with %s, a %i with %j and %j is %s', async (client, status, headers, body, kind) => {
  expect(await failureFrom(client, answering(status, headers, JSON.stringify(body)))).toEqual({ kind, status });
});

it("an overload that comes as the first event of Anthropic's stream is unavailable", async () => {
  const event = 'event: error\ndata: {"type":"error","error":{"type":"overloaded_error","message":"busy"}}\n\n';
  const url = await answering(200, { 'content-type': 'text/event-stream' }, event);
  const stream = await anthropic(url).messages.create({ ...MESSAGE, stream: true });
  expect(failureOf(await rejectionOf(stream[Symbol.asyncIterator]().next())).kind).toBe('unavailable');
});
