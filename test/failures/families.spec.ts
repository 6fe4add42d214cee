import { describe, expect, it } from '@jest/globals';
import * as core from 'nestjs-seawall/core';
import { isDeadTransaction, wasNeverSent } from '../../packages/core/index.js';
import { thrownBy } from '../support/watched-calls.js';
import { plain, shaped, wrap } from './judging.js';

const { failureOf } = core;
const coded = (code, fields = {}) => plain('m', { code, ...fields });
const postgres = (code) => coded(code, { severity: 'ERROR' });
const mysql = (errno, sqlState) => plain('m', { errno, sqlState });
const mongo = (code, fields = {}) => shaped('MongoServerError > MongoError', { code, ...fields });
const prisma = (code, fields = {}) => shaped('PrismaClientKnownRequestError', { code, clientVersion: '6', ...fields });
const prismaUnknown = (state) =>
  shaped('PrismaClientUnknownRequestError', {
    message: `QueryError(PostgresError { code: "${state}", message: "m" })`,
  });
const adapter = (cause) => shaped('DriverAdapterError', { cause });
const cancelled = (...codes) =>
  plain('m', { $metadata: { httpStatusCode: 400 }, CancellationReasons: codes.map((Code) => ({ Code })) });
const google = (status, error) =>
  shaped('GaxiosError', { status, response: { status, data: { error: { code: status, ...error } } } });
const inGraphql = (extensions) => shaped('CombinedError', { graphQLErrors: [{ message: 'm', extensions }] });

const ROWS = {
  network: {
    'a lost MySQL connection': coded('PROTOCOL_CONNECTION_LOST'),
    'a lost pg connection': plain('Connection terminated unexpectedly'),
    'a lost postgres.js connection': coded('CONNECTION_CLOSED'),
    'a lost SQL Server connection': shaped('ConnectionError', { code: 'ESOCKET' }),
    'a lost MongoDB connection': shaped('MongoNetworkError > MongoError'),
    "Prisma's P1001": shaped('PrismaClientInitializationError', { errorCode: 'P1001' }),
    "librdkafka's transport error": plain('m', { code: -195, origin: 'kafka' }),
    'a closed AMQP channel': shaped('IllegalOperationError', { message: 'Channel closed' }),
    "Azure's failure to send": shaped('RestError', { code: 'REQUEST_SEND_ERROR' }),
    "Supabase's copy of a failed fetch": { message: 'TypeError: fetch failed', details: '', hint: '', code: '' },
    "@nestjs/http-client's HttpNetworkError": shaped('HttpNetworkError > HttpClientError'),
    'a reset that Connect calls ABORTED': shaped('ConnectError', {
      code: 10,
      isWireError: false,
      cause: coded('ECONNRESET'),
    }),
    'a body cut off after a 200': coded('ECONNRESET', { response: { statusCode: 200 } }),
  },
  timeout: {
    "AbortSignal.timeout's reason": new DOMException('late', 'TimeoutError'),
    'an abort for a timeout': shaped('AbortError', {
      code: 'ABORT_ERR',
      cause: new DOMException('late', 'TimeoutError'),
    }),
    'a statement timeout': postgres('57014'),
    "Prisma's pool timeout": prisma('P2024'),
    "Knex's pool timeout": shaped('KnexTimeoutError'),
    "MongoDB's maxTimeMS": mongo(50),
    "Elasticsearch's TimeoutError": shaped('TimeoutError > ElasticsearchClientError', { meta: { statusCode: 0 } }),
    "NATS's TIMEOUT": shaped('NatsError', { code: 'TIMEOUT' }),
    "protobuf-ts's DEADLINE_EXCEEDED": shaped('RpcError', { code: 'DEADLINE_EXCEEDED', meta: {} }),
    'our time limit': new core.TimeLimitExceededError('t', 1),
  },
  throttled: {
    "Google's 403 for a rate limit": google(403, { errors: [{ reason: 'userRateLimitExceeded' }] }),
    "GitHub's secondary limit": plain('You have exceeded a secondary rate limit', { status: 403 }),
    "Slack's rate limit": coded('slack_webapi_rate_limited_error', { retryAfter: 90 }),
    "Twilio's 429": plain('m', { status: 429, code: 20429 }),
    "Firebase's quota": coded('messaging/message-rate-exceeded', { errorInfo: {} }),
    "Shopify's THROTTLED": inGraphql({ code: 'THROTTLED' }),
    "the AWS SDK 2's throttling": coded('Throttling', { statusCode: 400, retryable: true, time: new Date(0) }),
    'throttling inside an AWS event stream': shaped('ThrottlingException', { $fault: 'client' }),
    "the last error of the AI SDK's RetryError": shaped('RetryError', { lastError: plain('m', { statusCode: 429 }) }),
    'our rate limiter': new core.RequestNotPermittedError('l'),
    'our bulkhead': new core.BulkheadFullError('b'),
  },
  unavailable: {
    'PostgreSQL starting up': postgres('57P03'),
    'PostgreSQL with a full disk': postgres('53100'),
    'MySQL with too many connections': mysql(1040, '08004'),
    'MySQL after a failover': plain('The MySQL server is running with the --read-only option', { errno: 1290 }),
    'MongoDB with no primary': mongo(10107),
    'Redis loading': shaped('ReplyError', { message: 'LOADING Redis is loading the dataset in memory' }),
    'Kafka with no leader': shaped('KafkaJSProtocolError', { code: 5, retriable: true }),
    'RabbitMQ shutting down': plain('Connection closed: 320 (CONNECTION-FORCED) with message "m"', { code: 320 }),
    'NATS with no responders': shaped('NatsError', { code: '503' }),
    "SMTP's 421": coded('EENVELOPE', { responseCode: 421, command: 'RCPT TO' }),
    "nice-grpc's UNAVAILABLE": shaped('ClientError', { code: 14, details: 'd', path: '/a/b' }),
    "Firestore's unavailable": shaped('FirebaseError', { code: 'unavailable' }),
    "Boom's 503": plain('m', { output: { statusCode: 503 } }),
    'our open breaker': new core.CallNotPermittedError('c'),
    'our exhausted retry, by its cause': new core.RetryExhaustedError('r', 3, { status: 503 }),
  },
  conflict: {
    'a deadlock with nothing but its code': { code: '40P01' },
    'a deadlock through Sequelize': shaped('DatabaseError', {
      name: 'SequelizeDatabaseError',
      original: postgres('40P01'),
    }),
    'a deadlock through Objection': shaped('DBError', { nativeError: postgres('40P01') }),
    'a deadlock through Drizzle': shaped('DrizzleQueryError', { cause: postgres('40P01') }),
    "a deadlock in Prisma's message": prismaUnknown('40P01'),
    "a deadlock in Prisma's raw query": prisma('P2010', { meta: { code: '1213' } }),
    "a write conflict in Prisma's adapter": adapter({ kind: 'TransactionWriteConflict' }),
    "MySQL's lock timeout": mysql(1205, 'HY000'),
    "SQL Server's deadlock": coded('EREQUEST', { number: 1205 }),
    "Oracle's deadlock": coded('ORA-00060'),
    'a busy SQLite': coded('SQLITE_BUSY_SNAPSHOT'),
    'a busy node:sqlite': coded('ERR_SQLITE_ERROR', { errcode: 517 }),
    "MongoDB's transient label": mongo(999, { errorLabels: ['TransientTransactionError'] }),
    "MikroORM's optimistic lock": shaped('OptimisticLockError > ValidationError'),
    'a DynamoDB transaction cancelled by a conflict': cancelled('None', 'TransactionConflict'),
    "Google's 409 ABORTED": google(409, { status: 'ABORTED' }),
    "Cosmos DB's 449": plain('m', { code: 449, substatus: 0 }),
    "a 409 that the AI SDK's field marks": plain('m', { statusCode: 409, isRetryable: true }),
  },
  permanent: {
    'an expired certificate': new TypeError('fetch failed', { cause: coded('CERT_HAS_EXPIRED') }),
    "a bad certificate under an SDK's connection error": shaped('APIConnectionError', {
      cause: coded('DEPTH_ZERO_SELF_SIGNED_CERT'),
    }),
    "SendGrid's 400": plain('m', { code: 400, response: { headers: {}, body: {} } }),
    "Slack's channel_not_found": coded('slack_webapi_platform_error', { data: { error: 'channel_not_found' } }),
    "Firebase's missing user": coded('auth/user-not-found', { errorInfo: {} }),
    "PostgREST's missing row": { code: 'PGRST116', message: 'm', details: 'd', hint: null },
    'a duplicate in MySQL, by its SQLSTATE': mysql(1586, '23000'),
    'a duplicate in MongoDB': mongo(11000),
    "Prisma's P2025": prisma('P2025'),
    'a DynamoDB transaction with a failed condition': cancelled('TransactionConflict', 'ConditionalCheckFailed'),
    'a gRPC message that is too large': plain('8 RESOURCE_EXHAUSTED: Sent message larger than max (9 vs. 4)', {
      code: 8,
    }),
    "AMQP's 503, which is a wrong command": plain('Channel closed by server: 503 (COMMAND-INVALID) with message "m"', {
      code: 503,
    }),
    "SMTP's 550": coded('EENVELOPE', { responseCode: 550, command: 'RCPT TO' }),
    "Nest's 404 inside GraphQL": inGraphql({ code: 'INTERNAL_SERVER_ERROR', status: 404 }),
    "a 409 whose body is about the program's own ABORTED": plain('m', { status: 409, body: { status: 'ABORTED' } }),
    'a spent quota in a body that was cut short': plain('m', {
      status: 429,
      body: '{"error":{"type":"insufficient_quota","mess',
    }),
    "Zod's error": shaped('ZodError'),
    "class-validator's list": [{ property: 'n', constraints: { isInt: 'n must be an integer' } }],
    'our vetoed retry': new core.RetryVetoedError('r'),
  },
  bug: {
    'a ReferenceError': new ReferenceError('x is not defined'),
    'a wrapped RangeError': wrap(new RangeError('too deep')),
    'a TypeError whose cause says nothing': new TypeError('m', { cause: new Error('m') }),
    'our configuration error': new core.ResilienceConfigError([]),
  },
  unknown: {
    'a small number as a code': coded(5),
    "a DOMException's code": new DOMException('m', 'NamespaceError'),
    "a caller's abort": new DOMException('m', 'AbortError'),
    "a caller's abort under Octokit": shaped('AbortError', { status: 500 }),
    'a cancelled gRPC call': plain('1 CANCELLED: Cancelled on client', { code: 1, details: 'Cancelled on client' }),
    "a child process's exit code": plain('Command failed', { code: 14, killed: false, signal: null, cmd: 'x' }),
    "a child process's status": plain('Command failed', { status: 404, signal: null, pid: 7 }),
    'a code that only looks like a status': coded(503),
    'a code that only looks like an SQLSTATE': coded('42000'),
    'a missing file': coded('ENOENT', { syscall: 'open' }),
    'an answer that is no JSON': thrownBy(() => JSON.parse('<html>')),
    'a 200': { status: 200 },
  },
};

describe.each(Object.entries(ROWS))('the kind %s', (kind, rows) => {
  it.each(Object.entries(rows))('covers %s', (_name, error) => expect(failureOf(error).kind).toBe(kind));
});

describe('a request', () => {
  const refused = coded('ECONNREFUSED');

  it.each([
    ['a refusal', refused],
    ['an unknown host under fetch', new TypeError('fetch failed', { cause: coded('ENOTFOUND') })],
    ['a connect timeout', coded('UND_ERR_CONNECT_TIMEOUT')],
    ['a bad certificate', coded('CERT_HAS_EXPIRED')],
    ['a failure of every address', new AggregateError([refused, coded('ETIMEDOUT', { syscall: 'connect' })])],
  ])('was never sent after %s', (_name, error) => expect(wasNeverSent(error)).toBe(true));

  it.each([
    ['a reset', coded('ECONNRESET')],
    ['a timeout in no known phase', coded('ETIMEDOUT')],
    ['a host that went out of reach', coded('EHOSTUNREACH', { syscall: 'read' })],
    ['a fetch that failed for no known reason', new TypeError('fetch failed')],
    [
      'a refusal beside a reset',
      Object.assign(new AggregateError([refused, coded('ECONNRESET')]), { code: 'ECONNREFUSED' }),
    ],
    ['several attempts, of which the last was refused', new core.RetryExhaustedError('r', 2, refused)],
    ['an empty AggregateError', new AggregateError([])],
  ])('may have been sent after %s', (_name, error) => expect(wasNeverSent(error)).toBe(false));
});

describe('a transaction', () => {
  it.each([
    ['pg', postgres('25P02')],
    ['TypeORM', shaped('QueryFailedError', { driverError: postgres('25P02') })],
    ['Sequelize', shaped('DatabaseError', { original: postgres('25P02') })],
    ['Drizzle', wrap(postgres('25P02'))],
    ["Prisma's engine", prismaUnknown('25P02')],
    ["Prisma's raw query", prisma('P2010', { meta: { code: '25P02' } })],
    ["Prisma's adapter", adapter({ kind: 'postgres', originalCode: '25P02' })],
    ['MongoDB', mongo(251, { errorLabels: ['TransientTransactionError'] })],
    ['mssql', shaped('TransactionError', { code: 'EABORT' })],
  ])('is known to be dead under %s', (_name, error) => expect(isDeadTransaction(error)).toBe(true));

  it('is not called dead for the error that killed it', () => {
    expect([postgres('40P01'), postgres('23505'), mongo(112)].map(isDeadTransaction)).toEqual([false, false, false]);
  });
});
