import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { beforeAll, expect, it } from '@jest/globals';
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
import { load, pay } from './project.js';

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
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  thrown = {
    ourTimeout: new TimeLimitExceededError('pay', 1),
    rxjsTimeout: await failureOf(firstValueFrom(NEVER.pipe(timeout(1)))),
    signalTimeout: await failureOf(fetch(`${url}/hang`, { signal: AbortSignal.timeout(1) })),
    axiosTimeout: await failureOf(axios.get(`${url}/hang`, { timeout: 1, proxy: false })),
    reset: await failureOf(fetch(`${url}/reset`)),
    missingFile: await failureOf(readFile('no such file')),
    status503: await failureOf(axios.get(`${url}/503`, { proxy: false })),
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

const TIMEOUTS = ['ourTimeout', 'rxjsTimeout', 'signalTimeout', 'axiosTimeout'];
const IO = ['axiosTimeout', 'reset', 'missingFile', 'refused'];
const STATUSES = ['status503', 'status500', 'status404'];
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
  [`${CLIENT}.HttpServerErrorException`, ['status503', 'status500']],
  [`${CLIENT}.HttpClientErrorException`, ['status404']],
  [`${CLIENT}.HttpClientErrorException.NotFound`, ['status404']],
  [`${CLIENT}.HttpStatusCodeException`, STATUSES],
  [`${REACTIVE}.WebClientResponseException`, STATUSES],
  [`${REACTIVE}.WebClientResponseException$InternalServerError`, ['status500']],
  ['feign.FeignException', STATUSES],
  ['feign.FeignException$ServiceUnavailable', ['status503']],
  ['feign.FeignException$FeignServerException', ['status503', 'status500']],
  ['io.github.resilience4j.circuitbreaker.CallNotPermittedException', ['notPermitted']],
  ['io.github.resilience4j.ratelimiter.RequestNotPermitted', ['limited']],
  ['io.github.resilience4j.bulkhead.BulkheadFullException', ['full']],
  ['io.github.resilience4j.retry.MaxRetriesExceededException', ['exceeded']],
  ['java.lang.Error', []],
])('%s means its counterparts in Node', (name, expected) => {
  expect(matchedBy(name)).toEqual(expected);
});

it.each(['Exception', 'RuntimeException', 'Throwable'])('java.lang.%s means anything', (name) => {
  expect(matchedBy(`java.lang.${name}`)).toEqual(Object.keys(thrown));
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
