import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Retryable, RetryRegistry } from 'nestjs-seawall';
import { Retry } from 'nestjs-seawall/core';
import { check } from '../../packages/config/offline/check.js';
import { boot } from '../support/boot.js';
import { applicationEnvironment } from '../support/manual-environment.js';
import { eventsOf, throwing } from '../support/watched-calls.js';
import { errorsOf, load, pay, write } from './project.js';

class StoreError extends Error {}
class LockError extends StoreError {}
const causedBy = (cause, Outer = Error) => new Outer('outer', { cause });

/** The waits of a retry whose call always throws `error`. */
async function waitsOf(options, { error = new Error('boom'), random = 0.5 } = {}) {
  const env = { ...applicationEnvironment({ skipsWaits: true }), random: () => random };
  const retry = new Retry('r', options, env);
  const events = eventsOf(retry);
  await retry.execute(throwing(error)).catch(() => undefined);
  expect(env.warnings).toEqual([]);
  return events.filter(({ type }) => type === 'RETRY').map(({ waitMs }) => waitMs);
}

describe("Spring Framework 7's words", () => {
  it.each([
    ['maxRetries leaves out the first call', { maxRetries: 4, delay: 10 }, [10, 10, 10, 10]],
    ['maxRetries: 0 makes one call', { maxRetries: 0 }, []],
    ['multiplier has no cap of its own', { maxRetries: 3, delay: '1s', multiplier: 10 }, [1000, 10_000, 100_000]],
    ['multiplier: 1 is a fixed wait, also of 0', { delay: 0, multiplier: 1 }, [0, 0]],
    ['maxDelay caps the growth', { maxRetries: 3, delay: 100, multiplier: 2, maxDelay: 250 }, [100, 200, 250]],
    ['maxDelay alone does not make waits random', { delay: 100, maxDelay: 900 }, [100, 100]],
    ['timeout begins no wait that ends after it', { maxRetries: 5, delay: 40, multiplier: 3, timeout: 100 }, [40]],
    ['timeout: 0 is no limit', { delay: 40, timeout: 0 }, [40, 40]],
    ['jitter: 0 is none', { delay: 40, jitter: 0 }, [40, 40]],
  ])('%s', async (_rule, options, waits) => {
    expect(await waitsOf(options)).toEqual(waits);
  });

  it.each([
    [{ delay: 100, jitter: 20 }, [100, 100, 100], [119, 119, 119]],
    [{ delay: 100, jitter: '20ms', multiplier: 2 }, [100, 160, 320], [119, 239, 479]],
    [{ delay: 100, jitter: 20, multiplier: 2, maxDelay: 300 }, [100, 160, 240], [119, 239, 299]],
    [{ delay: 100, jitter: 500 }, [100, 100, 100], [599, 599, 599]],
    [{ delay: 0, jitter: 50 }, [0, 0, 0], [49, 49, 49]],
  ])('jitter in %j grows with the wait, from delay up to maxDelay', async (options, shortest, longest) => {
    const waitsAt = (random) => waitsOf({ maxRetries: 3, ...options }, { random });
    expect([await waitsAt(0), await waitsAt(0.9999)]).toEqual([shortest, longest]);
  });

  it.each([
    [{ includes: [StoreError] }, new LockError(), true],
    [{ includes: [StoreError] }, causedBy(new LockError()), true],
    [{ includes: [StoreError] }, new RangeError(), false],
    [{ excludes: [StoreError] }, new RangeError(), true],
    [{ excludes: [StoreError] }, causedBy(new LockError()), false],
    [{ includes: [LockError], excludes: [StoreError] }, new LockError(), false],
    [{ includes: [StoreError], excludes: [RangeError] }, causedBy(new RangeError(), StoreError), false],
  ])('includes and excludes read causes, and excludes wins: case %#', async (options, error, retried) => {
    expect(await waitsOf({ maxRetries: 1, ...options }, { error })).toHaveLength(Number(retried));
  });

  it('are taken from files and variables, where the higher layer wins in either vocabulary', () => {
    const file = `
      resilience4j.retry:
        configs.default: { maxAttempts: 9, maxDuration: 1s, retryExceptions: 500, backoff.delay: 7 }
        instances.pay: { max-retries: 1, delay: 2s, jitter: 50ms, multiplier: 2, timeout: 0, includes: 503 }`;
    const env = { RESILIENCE_RETRY_INSTANCES_PAY_MAX_DELAY: '5s', RESILIENCE_RETRY_INSTANCES_MAIL_MAX_RETRIES: '0' };
    const { retry, warnings } = load(file, { env, strict: true });
    expect(retry('pay')).toMatchObject({
      maxAttempts: 2,
      waitDuration: 2000,
      jitter: 50,
      enableExponentialBackoff: true,
      exponentialBackoffMultiplier: 2,
      exponentialMaxWaitDuration: 5000,
      maxDuration: Infinity,
      retryFor: [503],
      retryExceptions: [],
    });
    expect([retry('mail').maxAttempts, warnings]).toEqual([1, []]);
  });

  it("may end a method's name in a file", () => {
    const { names } = load('resilience4j.retry.instances: { Http.timeout: {}, Http.delay: { maxRetries: 1 } }');
    expect(names('retry')).toEqual(['Http.timeout', 'Http.delay']);
  });

  it('are listed by check under the option that they set, with their own key', () => {
    write(pay('retry', 'maxRetries: 4'));
    const { instances } = check({ files: [], registered: [], env: {} });
    expect(instances.retry.pay.maxAttempts).toEqual({
      value: 5,
      key: 'retry.instances.pay.maxRetries',
      source: 'application.yml:2',
    });
  });

  it('take placeholders in decorators, which may repeat each other', async () => {
    const options = () => ({
      name: 'pay',
      maxRetries: '${RETRIES}',
      jitter: '${JITTER:5ms}',
      excludes: [StoreError, '${FINAL:404}'],
    });
    @Injectable()
    class Payments {
      @Retryable(options())
      async charge() {}

      @Retryable(options())
      async refund() {}
    }
    const { app } = await boot([Payments], { env: { RETRIES: '6' }, strict: true });
    const { maxAttempts, jitter, ignoreExceptions } = app.get(RetryRegistry).retry('pay').config;
    expect([maxAttempts, jitter, ignoreExceptions.slice(0, 2)]).toEqual([7, 5, [StoreError, 404]]);
  });

  it.each([
    ['maxRetries: 9', 'maxAttempts: 2', { maxAttempts: 2 }],
    ['delay: 9', 'backoff.delay: 2', { waitDuration: 2 }],
  ])('%s gives way to %s beside it, with a warning', (word, option, config) => {
    const { retry, warnings } = load(pay('retry', word, option));
    expect(retry('pay')).toMatchObject(config);
    expect(warnings).toEqual([expect.stringMatching(/^application.yml:2: .*ignored, because .* keep one/)]);
  });

  it.each([
    ['maxRetries: -1', 'maxRetries: expected a whole number (at least 0)'],
    ['multiplier: 0.5', 'multiplier: expected a number (at least 1)'],
    ['timeout: soon', 'timeout: expected a duration'],
    ['jitter: 0.5', 'jitter: a number here is in milliseconds'],
  ])('%s is refused by strict, under the word that was written', (line, message) => {
    expect(errorsOf(pay('retry', line), { strict: true })).toEqual([
      expect.stringContaining(`.yml:2: retry.instances.pay.${message}`),
    ]);
  });
});
