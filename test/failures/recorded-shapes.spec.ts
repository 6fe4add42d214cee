import { describe, expect, it } from '@jest/globals';
import { NotFoundException, ServiceUnavailableException } from '@nestjs/common';
import { RpcException } from '@nestjs/microservices';
import { failureOf } from 'nestjs-seawall/core';
import { isRecorded, isRetried, plain, shaped, waitAfter, wrap } from './judging.js';

// Each shape is what the real client threw, with its own retries off.

const IN_2S = { 'retry-after': '2' };
const headersFor = (status) => (status === 404 || status === 304 ? {} : IN_2S);

const aws = (name, status, { headers = {}, ...fields } = {}) =>
  Object.defineProperty(
    shaped('ServiceException', {
      name,
      $fault: status < 500 ? 'client' : 'server',
      $metadata: { httpStatusCode: status, attempts: 1 },
      ...fields,
    }),
    '$response',
    { value: { statusCode: status, headers } },
  );
const grpc = (code, name) => plain(`${code} ${name}: d`, { code, details: 'd', metadata: { getMap: () => ({}) } });
const openai = (status, code, headers = {}) =>
  shaped('APIError > OpenAIError', { status, code, error: { message: 'm', code }, headers: new Headers(headers) });
const overloaded = (fields) =>
  shaped('APIError > AnthropicError', {
    headers: new Headers(),
    error: { type: 'error', error: { type: 'overloaded_error', message: 'busy' } },
    type: 'overloaded_error',
    ...fields,
  });
const stripe = (statusCode, code, headers = {}) => shaped('StripeError', { statusCode, code, headers, raw: {} });
const octokit = (status, headers = {}) =>
  shaped('RequestError', { name: 'HttpError', status, request: {}, response: { status, headers } });
const closedSocket = () =>
  new TypeError('fetch failed', {
    cause: shaped('SocketError', { message: 'other side closed', code: 'UND_ERR_SOCKET' }),
  });
const postgres = (code) => shaped('DatabaseError', { name: 'error', severity: 'ERROR', code, detail: 'Key (id)=(1)' });
const remote = (message) => ({ status: 'error', message });

const answered = {
  got: (statusCode, headers) =>
    shaped('HTTPError > RequestError', {
      code: 'ERR_NON_2XX_3XX_RESPONSE',
      cause: {},
      response: { statusCode, headers },
    }),
  ky: (status, headers) => shaped('HTTPError', { response: new Response(null, { status, headers }) }),
  axios: (status, headers) => shaped('AxiosError', { code: 'ERR_BAD_REQUEST', status, response: { status, headers } }),
  superagent: (status, headers) => plain('m', { status, response: { status, statusCode: status, headers } }),
  undici: (status, headers) =>
    shaped('ResponseStatusCodeError', {
      code: 'UND_ERR_RESPONSE_STATUS_CODE',
      status,
      statusCode: status,
      headers,
      body: {},
    }),
  'graphql-request': (status, headers) =>
    shaped('ClientError', { response: { status, headers: new Headers(headers), body: '{}' }, request: {} }),
  'a thrown response': (status, headers) => new Response(null, { status, headers }),
};
const eachClient = (status) =>
  Object.entries(answered).map(([client, make]) => [`${client}: ${status}`, make(status, headersFor(status))]);

describe.each([
  ['S3 NoSuchKey', aws('NoSuchKey', 404)],
  ['S3 AccessDenied', aws('AccessDenied', 403)],
  ['S3 304', aws('Unknown', 304)],
  ['DynamoDB ConditionalCheckFailed', aws('ConditionalCheckFailedException', 400)],
  ['DynamoDB ValidationException', aws('ValidationException', 400)],
  ['gRPC INVALID_ARGUMENT', grpc(3, 'INVALID_ARGUMENT')],
  ['gRPC NOT_FOUND, from grpc-js or ClientGrpc', grpc(5, 'NOT_FOUND')],
  ['gRPC ALREADY_EXISTS', grpc(6, 'ALREADY_EXISTS')],
  ['gRPC PERMISSION_DENIED', grpc(7, 'PERMISSION_DENIED')],
  ['gRPC UNAUTHENTICATED', grpc(16, 'UNAUTHENTICATED')],
  ['a remote RpcException with a status', { statusCode: 404, message: 'no such order' }],
  ['RpcException with a gRPC code', new RpcException({ code: 5, message: 'x' })],
  ['RpcException with a status', new RpcException({ statusCode: 404, message: 'x' })],
  ['NotFoundException', new NotFoundException()],
  ['OpenAI 400', openai(400, 'context_length_exceeded')],
  ['OpenAI 429 for a spent quota', openai(429, 'insufficient_quota')],
  ['Stripe 402', stripe(402, 'card_declined')],
  ['Octokit 404', octokit(404)],
  ...eachClient(404),
  ['axios: 304', answered.axios(304, {})],
  ['a wrapped 404', wrap(answered.axios(404, {}))],
])('%s', (_name, error) => {
  it('is permanent, and by default neither retried nor a failure of the upstream', async () => {
    expect([failureOf(error).kind, await isRetried(error), await isRecorded(error)]).toEqual([
      'permanent',
      false,
      false,
    ]);
  });
});

describe.each([
  ['S3 SlowDown', aws('SlowDown', 503, { headers: IN_2S }), 'throttled', 2000],
  ['S3 RequestTimeout', aws('RequestTimeout', 400), 'timeout', 0],
  ['DynamoDB ThrottlingException', aws('ThrottlingException', 400), 'throttled', 0],
  ['DynamoDB ProvisionedThroughputExceeded', aws('ProvisionedThroughputExceededException', 400), 'throttled', 0],
  ['DynamoDB ReplicatedWriteConflict', aws('ReplicatedWriteConflictException', 400, { $retryable: {} }), 'conflict', 0],
  ['gRPC UNAVAILABLE', grpc(14, 'UNAVAILABLE'), 'unavailable', 0],
  ['gRPC RESOURCE_EXHAUSTED', grpc(8, 'RESOURCE_EXHAUSTED'), 'throttled', 0],
  ['ServiceUnavailableException', new ServiceUnavailableException(), 'unavailable', 0],
  ['OpenAI 429', openai(429, 'rate_limit_exceeded', IN_2S), 'throttled', 2000],
  [
    'OpenAI 429 with retry-after-ms',
    openai(429, 'rate_limit_exceeded', { 'retry-after-ms': '1500' }),
    'throttled',
    1500,
  ],
  ['a reset under OpenAI', shaped('APIConnectionError > APIError', { cause: closedSocket() }), 'network', 0],
  ['Anthropic 529', overloaded({ status: 529, headers: new Headers({ 'x-should-retry': 'true' }) }), 'unavailable', 0],
  ["an error in Anthropic's stream, wherever it is read", overloaded({}), 'unavailable', 0],
  ['Stripe 429', stripe(429, 'lock_timeout', { 'stripe-should-retry': 'true' }), 'throttled', 0],
  [
    'Stripe 409 marked for a retry',
    stripe(409, 'idempotency_key_in_use', { 'stripe-should-retry': 'true' }),
    'conflict',
    0,
  ],
  [
    'a reset under Stripe',
    shaped('StripeConnectionError', { detail: plain('m', { code: 'ECONNRESET' }) }),
    'network',
    0,
  ],
  ['Octokit 403 with Retry-After', octokit(403, { ...IN_2S, 'x-ratelimit-remaining': '14' }), 'throttled', 2000],
  [
    'Octokit 403 with nothing remaining',
    octokit(403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '1500000000' }),
    'throttled',
    0,
  ],
  ...eachClient(503).map((row) => [...row, 'unavailable', 2000]),
  ['a socket closed under fetch', closedSocket(), 'network', 0],
  ['a wrapped 429', wrap(answered.axios(429, IN_2S)), 'throttled', 2000],
  [
    'a broker that drops KafkaJS',
    shaped('KafkaJSNumberOfRetriesExceeded > KafkaJSNonRetriableError > KafkaJSError', {
      retriable: false,
      cause: shaped('KafkaJSConnectionClosedError > KafkaJSConnectionError > KafkaJSError', { retriable: true }),
    }),
    'network',
    0,
  ],
])('%s', (_name, error, kind, waitMs) => {
  it(`is ${kind}, recorded, and retried after ${waitMs} ms, by default or as transient`, async () => {
    expect([failureOf(error).kind, await isRecorded(error), await waitAfter(error)]).toEqual([kind, true, waitMs]);
    expect(await waitAfter(error, { retryFor: ['transient'] })).toBe(waitMs);
    expect(await isRecorded(error, { recordExceptions: ['transient'] })).toBe(true);
  });
});

describe.each([
  ['a remote HttpException, bare or in an RpcException', remote('Internal server error'), 'unknown'],
  ['a remote RpcException with text', remote('no such order'), 'unknown'],
  ['a pattern with no handler', 'There is no matching message handler defined in the remote service.', 'permanent'],
  [
    'BAD_USER_INPUT in a 200',
    shaped('ClientError', {
      response: { status: 200, errors: [{ message: 'm', extensions: { code: 'BAD_USER_INPUT' } }] },
    }),
    'permanent',
  ],
  ['a TypeError', new TypeError("Cannot read properties of undefined (reading 'id')"), 'bug'],
  [
    'an invalid URL for fetch',
    new TypeError('Failed to parse URL', {
      cause: Object.assign(new TypeError('Invalid URL'), { code: 'ERR_INVALID_URL' }),
    }),
    'bug',
  ],
  ['a unique violation', postgres('23505'), 'permanent'],
  ['invalid input to PostgreSQL', postgres('22P02'), 'permanent'],
  [
    'a unique violation through TypeORM',
    shaped('QueryFailedError > TypeORMError', { driverError: postgres('23505') }),
    'permanent',
  ],
  ['findOneByOrFail', shaped('EntityNotFoundError > TypeORMError', { criteria: { id: 9 } }), 'permanent'],
  ["Mongoose's ValidationError", shaped('ValidationError > MongooseError', { errors: { n: {} } }), 'permanent'],
  ['an invalid Kafka topic', shaped('KafkaJSNonRetriableError > KafkaJSError', { retriable: false }), 'permanent'],
])('%s', (_name, error, kind) => {
  it(`is ${kind}: retried and recorded by default, but not as transient`, async () => {
    expect([failureOf(error).kind, await isRetried(error), await isRecorded(error)]).toEqual([kind, true, true]);
    expect(await isRetried(error, { retryFor: ['transient'] })).toBe(false);
    expect(await isRecorded(error, { recordExceptions: ['transient'] })).toBe(false);
  });
});

it('a 503 that fetch returns is read like one that is thrown', () => {
  const response = new Response(null, { status: 503, headers: IN_2S });
  expect(failureOf(response)).toEqual({ kind: 'unavailable', status: 503, retryAfterMs: 2000 });
});
