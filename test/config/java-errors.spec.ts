import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { InternalServerErrorException, NotFoundException } from '@nestjs/common';
import axios from 'axios';
import {
  BulkheadFullError,
  CallNotPermittedError,
  MaxRetriesExceededError,
  RequestNotPermittedError,
  TimeLimitExceededError,
} from 'nestjs-seawall/core';
import { firstValueFrom, NEVER, timeout } from 'rxjs';
import { matchesAny } from '../../packages/core/index.js';
import { check } from '../../packages/config/offline/check.js';
import { load, pay, write } from './project.js';

const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('Expected a failure.')),
    (error) => error,
  );

let thrown;

beforeAll(async () => {
  const server = createServer((request, response) => {
    if (request.url === '/reset') request.socket.destroy();
    if (request.url === '/503') response.writeHead(503).end();
    if (request.url === '/504') response.writeHead(504).end();
    if (request.url === '/cut') response.writeHead(200).write('a', () => request.socket.destroy());
    if (request.url === '/stall') response.writeHead(200).write('a');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  thrown = {
    ourTimeout: new TimeLimitExceededError('pay', 1),
    rxjsTimeout: await failureOf(firstValueFrom(NEVER.pipe(timeout(1)))),
    signalTimeout: await failureOf(fetch(`${url}/hang`, { signal: AbortSignal.timeout(1) })),
    axiosTimeout: await failureOf(axios.get(`${url}/hang`, { timeout: 1, proxy: false })),
    axiosSignal: await failureOf(axios.get(`${url}/hang`, { signal: AbortSignal.timeout(1), proxy: false })),
    axiosMidBody: await failureOf(axios.get(`${url}/stall`, { timeout: 500, proxy: false })),
    axiosCut: await failureOf(axios.get(`${url}/cut`, { proxy: false })),
    noTls: await failureOf(fetch(url.replace('http', 'https'))),
    badCertificate: new TypeError('fetch failed', { cause: { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' } }),
    cancelled: await failureOf(fetch(url, { signal: AbortSignal.abort() })),
    reset: await failureOf(fetch(`${url}/reset`)),
    missingFile: await failureOf(readFile('no such file')),
    status503: await failureOf(axios.get(`${url}/503`, { proxy: false })),
    status504: await failureOf(axios.get(`${url}/504`, { proxy: false })),
    status500: new InternalServerErrorException(),
    status404: new NotFoundException(),
    notPermitted: new CallNotPermittedError('pay'),
    limited: new RequestNotPermittedError('pay'),
    full: new BulkheadFullError('pay'),
    exceeded: new MaxRetriesExceededError('pay', 3),
    bug: new TypeError('x is not a function'),
    text: 'oops',
    nothing: undefined,
  };
  server.closeAllConnections();
  await once(server.close(), 'close');
  thrown.refused = await failureOf(
    axios.get(url, { proxy: false, headers: { connection: 'close' }, httpAgent: false }),
  );
});

function matchedBy(name) {
  const { retryExceptions } = load(pay('retry', `retryExceptions: ${name}`), { strict: true }).retry('pay');
  return Object.keys(thrown).filter((key) => matchesAny(thrown[key], retryExceptions));
}

const CLIENT_TIMEOUTS = ['signalTimeout', 'axiosTimeout', 'axiosSignal', 'axiosMidBody'];
const TIMEOUTS = ['ourTimeout', 'rxjsTimeout', ...CLIENT_TIMEOUTS];
const CUT = ['axiosCut', 'reset'];
const TLS = ['noTls', 'badCertificate'];
const IO = [...CLIENT_TIMEOUTS, ...CUT, ...TLS, 'missingFile', 'refused'];
const SERVER_ERRORS = ['status503', 'status504', 'status500'];
const STATUSES = [...SERVER_ERRORS, 'status404'];
const CLIENT = 'org.springframework.web.client';
const REACTIVE = 'org.springframework.web.reactive.function.client';

it.each([
  ['java.util.concurrent.TimeoutException', TIMEOUTS],
  ['java.net.SocketTimeoutException', TIMEOUTS],
  ['java.io.IOException', IO],
  [`${CLIENT}.ResourceAccessException`, IO],
  [`${REACTIVE}.WebClientRequestException`, IO],
  ['feign.RetryableException', IO],
  ['java.net.ConnectException', ['refused']],
  [`${CLIENT}.HttpServerErrorException`, SERVER_ERRORS],
  [`${CLIENT}.HttpClientErrorException`, ['status404']],
  [`${CLIENT}.HttpClientErrorException.NotFound`, ['status404']],
  [`${CLIENT}.HttpStatusCodeException`, STATUSES],
  [`${REACTIVE}.WebClientResponseException`, STATUSES],
  [`${REACTIVE}.WebClientResponseException$InternalServerError`, ['status500']],
  [`${REACTIVE}.WebClientException`, [...IO, ...STATUSES]],
  ['org.springframework.web.server.ResponseStatusException', STATUSES],
  ['javax.net.ssl.SSLHandshakeException', TLS],
  ['io.netty.handler.timeout.ReadTimeoutException', CLIENT_TIMEOUTS],
  ['reactor.netty.http.client.PrematureCloseException', CUT],
  ['java.sql.SQLException', []],
  ['org.springframework.dao.DataAccessException', []],
  ['io.lettuce.core.RedisException', []],
  ['io.grpc.StatusRuntimeException', []],
  ['IOException', IO],
  ['TimeoutException.class', TIMEOUTS],
  ['HttpServerErrorException', SERVER_ERRORS],
  ['HttpClientErrorException.NotFound', ['status404']],
  ['FeignException$GatewayTimeout', ['status504']],
  ['CallNotPermittedException', ['notPermitted']],
  ['feign.FeignException', [...IO, ...STATUSES]],
  ['feign.FeignException$ServiceUnavailable', ['status503']],
  ['feign.FeignException$FeignServerException', SERVER_ERRORS],
  ['io.github.resilience4j.circuitbreaker.CallNotPermittedException', ['notPermitted']],
  ['io.github.resilience4j.ratelimiter.RequestNotPermitted', ['limited']],
  ['io.github.resilience4j.bulkhead.BulkheadFullException', ['full']],
  ['io.github.resilience4j.retry.MaxRetriesExceededException', ['exceeded']],
  ['java.lang.Error', []],
])('%s means its counterparts in Node', (name, expected) => {
  expect(new Set(matchedBy(name))).toEqual(new Set(expected));
});

it.each(['Exception', 'RuntimeException', 'Throwable'])('java.lang.%s means anything', (name) => {
  expect(matchedBy(`java.lang.${name}`)).toEqual(Object.keys(thrown));
});

it.each(['IOException', 'SocketTimeoutException'])("%s believes a socket's code beside a status", (name) => {
  const { retryExceptions } = load(pay('retry', `retryExceptions: ${name}`)).retry('pay');
  expect(matchesAny({ code: 'ETIMEDOUT', status: 504 }, retryExceptions)).toBe(true);
});

it('lets a nearer class win over java.lang.Exception', async () => {
  const file = pay('retry', 'waitDuration: 0', 'noRetryFor: java.lang.Exception', 'retryFor: TypeError');
  const retry = load(file).registries.retry.retry('pay');
  let attempts = 0;
  await failureOf(retry.execute(() => Promise.reject(++attempts === 1 ? new TypeError() : new RangeError())));
  expect(attempts).toBe(2);
});

it('names a counterpart after its Java class, for listings', () => {
  const { retryExceptions } = load(pay('retry', 'retryExceptions: java.io.IOException')).retry('pay');
  expect(retryExceptions.map(({ name }) => name)).toEqual(['java.io.IOException']);
});

const OWN = pay(
  'retry',
  'retryExceptions: [a.b.BusinessException, a.Outer$Gone]',
  'notRecoverable: a.b.BusinessException',
);

it('matches any other class by its last part, and warns once of each', () => {
  const { retry, warnings } = load(OWN);
  expect(retry('pay').retryExceptions).toEqual(['BusinessException', 'Gone']);
  expect(warnings).toEqual([
    expect.stringMatching(/^application.yml:2: .*'a.b.BusinessException'.*errors: \{ BusinessException:/),
    expect.stringContaining("'a.Outer$Gone'"),
  ]);
});

it('takes the class from errors, by full or simple name, without a warning', () => {
  const { retry } = load(OWN, { errors: { 'a.b.BusinessException': RangeError, Gone: 410 }, strict: true });
  expect(retry('pay').retryExceptions).toEqual([RangeError, 410]);
});

it("takes the kinds of failure and gRPC's statuses in files and variables, without a warning", () => {
  const env = { RESILIENCE_RETRY_INSTANCES_PAY_IGNORE_EXCEPTIONS: 'throttled,NOT_FOUND' };
  const { retry, warnings } = load(pay('retry', 'retryExceptions: [transient, UNAVAILABLE]'), { env, strict: true });
  const { retryExceptions, ignoreExceptions } = retry('pay');
  const matches = (list) => ['reset', 'limited', 'status404'].map((key) => matchesAny(thrown[key], list));
  expect([matches(retryExceptions), matches(ignoreExceptions)]).toEqual([
    [true, true, false],
    [false, true, false],
  ]);
  expect(warnings).toEqual([]);
});

describe("the application's own error of a well-known name", () => {
  class TimeoutException extends Error {}
  class DataAccessException extends Error {}
  const listOf = (name, errors) => load(pay('retry', `retryFor: ${name}`), { errors }).retry('pay').retryFor;

  it.each([
    ['TimeoutException', TimeoutException],
    ['org.springframework.dao.DataAccessException', DataAccessException],
  ])('matches %s by its class, and alone once it is registered', (name, Own) => {
    expect(matchesAny(new (class extends Own {})(), listOf(name))).toBe(true);
    expect(listOf(name, { [Own.name]: RangeError })).toEqual([RangeError]);
  });

  it("does not take the place of the JDK's class", () => {
    const list = listOf('java.util.concurrent.TimeoutException', { TimeoutException: RangeError });
    expect([matchesAny(thrown.ourTimeout, list), matchesAny(new RangeError(), list)]).toEqual([true, false]);
  });

  it("is all that a name in another package means, and Error stays Node's", () => {
    expect(listOf('[com.acme.TimeoutException, Error]')).toEqual(['TimeoutException', 'Error']);
  });
});

describe('a list that switches its pattern off', () => {
  const told = (file, options) => load(file, options).warnings.filter((line) => line.includes('will never'));

  it.each([
    ['retry', 'retryExceptions: [a.b.Down, a.b.Busy]', 'this will never retry'],
    ['retry', 'includes: java.lang.Error', 'this will never retry'],
    ['retry', 'ignoreExceptions: java.lang.Exception', 'this will never retry'],
    ['circuitbreaker', 'recordExceptions: a.b.Down', 'this will never open'],
    ['circuitbreaker', 'ignoreExceptions: Throwable', 'this will never open'],
  ])('%s with %s is told that %s, at start-up and by check', (pattern, line, outcome) => {
    const lines = told(pay(pattern, line));
    expect(lines).toEqual([expect.stringMatching(`^application.yml:2: .*${outcome}`)]);
    expect(JSON.stringify(check({ files: [], registered: [], env: {} }))).toContain(outcome);
  });

  it('is told once for all that inherit it', () => {
    expect(told('resilience4j.retry: { configs.default.retryFor: a.b.Down, instances: { a: {}, b: {} } }')).toEqual([
      expect.stringContaining('retry.configs.default.retryFor'),
    ]);
  });

  it('does not fail strict by that alone', () => {
    expect(told(pay('retry', 'retryFor: java.lang.Error'), { strict: true })).toHaveLength(1);
  });

  it.each([
    ['a known class', ['retryExceptions: [a.b.Down, java.io.IOException]']],
    ['a registered class', ['retryExceptions: [a.b.Down, a.b.Busy]']],
    ['a predicate', ['retryExceptions: a.b.Down', 'retryExceptionPredicate: isDown']],
    ['the other list', ['retryExceptions: a.b.Down', 'retryFor: 503']],
  ])('is not one that has %s beside it', (_what, lines) => {
    write(pay('retry', ...lines));
    expect(told({}, { errors: { Busy: 429 }, predicates: { isDown: () => true } })).toEqual([]);
  });
});
