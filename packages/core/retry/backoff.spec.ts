import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { applicationEnvironment, manualEnvironment } from '../../../test/support/manual-environment.js';
import { eventsOf, inTurn, PENDING, throwing, watch } from '../../../test/support/watched-calls.js';
import { Retry } from '../public.js';

const boom = new Error('boom');
const exponential = { enableExponentialBackoff: true };

/** The waits that a retry announces for a call that always ends as `body` does. */
async function waitsOf(options, { random = 0.5, body = throwing(boom), attempts = 5 } = {}) {
  const env = { ...applicationEnvironment({ skipsWaits: true }), random: () => random };
  const retry = new Retry('r', { maxAttempts: attempts, ...options }, env);
  const events = eventsOf(retry);
  await retry.execute(body).catch(() => undefined);
  const waits = events.filter((event) => event.type === 'RETRY').map((event) => event.waitMs);
  return { waits, reason: events.at(-1).reason, warnings: env.warnings };
}

afterEach(() => void jest.restoreAllMocks());

describe('the wait', () => {
  it.each([
    [{}, [500, 500, 500, 500]],
    [{ waitDuration: '2s', exponentialMaxWaitDuration: '1s' }, [1000, 1000, 1000, 1000]],
    [{ ...exponential, waitDuration: 5 }, [5, 7, 10, 15]],
    [{ ...exponential, waitDuration: 100, exponentialBackoffMultiplier: 0.5 }, [100, 50, 25, 12]],
    [{ ...exponential, waitDuration: 100, exponentialMaxWaitDuration: 200 }, [100, 150, 200, 200]],
    [{ backoff: { delay: 100 } }, [100, 100, 100, 100]],
    [{ backoff: { delay: 40_000, multiplier: 0 } }, [40_000, 40_000, 40_000, 40_000]],
    [{ backoff: { delay: 100, multiplier: 2, maxDelay: 500 } }, [100, 200, 400, 500]],
    [{ backoff: { delay: 100, multiplier: 10 } }, [100, 1000, 10_000, 30_000]],
    [{ backoff: { delay: 100, multiplier: 10, maxDelay: 100 } }, [100, 1000, 10_000, 30_000]],
    [{ backoff: { delay: 100, maxDelay: 50 } }, [100, 100, 100, 100]],
    [{ backoff: { delay: 100, random: true } }, [100, 100, 100, 100]],
  ])('with %j is %j', async (options, waits) => {
    expect(await waitsOf(options)).toEqual({ waits, reason: 'maxAttempts', warnings: [] });
  });

  it.each([
    [{ waitDuration: 100, enableRandomizedWait: true }, 0, [50, 50, 50]],
    [{ waitDuration: 100, enableRandomizedWait: true }, 0.999, [149, 149, 149]],
    [{ waitDuration: 100, enableRandomizedWait: true, randomizedWaitFactor: 0.25 }, 0, [75, 75, 75]],
    [{ ...exponential, enableRandomizedWait: true, exponentialMaxWaitDuration: 1000 }, 0.75, [625, 937, 1000]],
    [{ backoff: { delay: 100, maxDelay: 500 } }, 0, [100, 100, 100]],
    [{ backoff: { delay: 100, maxDelay: 500 } }, 0.25, [200, 200, 200]],
    [{ backoff: { delay: 100, multiplier: 3, maxDelay: 1000, random: true } }, 0.25, [150, 450, 1000]],
    [{ jitter: 'full', waitDuration: 100 }, 0, [0, 0, 0]],
    [{ jitter: 'full', backoff: { delay: 100, multiplier: 2, maxDelay: 300 } }, 0.5, [50, 100, 150]],
    [{ jitter: 'decorrelated', waitDuration: 100 }, 0, [100, 100, 100]],
    [{ jitter: 'decorrelated', waitDuration: 100, exponentialMaxWaitDuration: 500 }, 0.5, [200, 350, 500]],
  ])('with %j and a random %d is %j', async (options, random, waits) => {
    expect((await waitsOf(options, { random, attempts: 4 })).waits).toEqual(waits);
  });

  it('is drawn from Math.random by default', async () => {
    jest.spyOn(Math, 'random').mockReturnValue(0.25);
    const env = manualEnvironment();
    const retry = new Retry('r', { jitter: 'full', waitDuration: 100 }, env);
    const events = eventsOf(retry);
    watch(retry.execute(inTurn(boom, 'ok')));
    await env.clock.advance(25);
    expect(events).toMatchObject([{ waitMs: 25 }, { type: 'SUCCESS' }]);
  });

  it.each([
    [exponential, Number.MAX_SAFE_INTEGER],
    [{ ...exponential, enableRandomizedWait: true }, Number.MAX_SAFE_INTEGER],
    [{ ...exponential, jitter: 'full', exponentialMaxWaitDuration: 1000 }, 999],
    [{ backoff: { multiplier: 1e300, random: true } }, 30_000],
    [{ jitter: 'decorrelated' }, Number.MAX_SAFE_INTEGER],
    [{ jitter: 'decorrelated', exponentialMaxWaitDuration: '1m' }, 60_000],
  ])('before attempt 10,000 with %j is %d', async (options, last) => {
    const { waits } = await waitsOf(options, { random: 0.999, attempts: 10_000 });
    expect([waits.length, waits.at(-1), waits.every(Number.isSafeInteger)]).toEqual([9999, last, true]);
  });
});

describe('intervalBiFunction', () => {
  it('gives the wait from the attempt, the outcome and the context, up to the cap', async () => {
    const seen = [];
    const intervalBiFunction = (attempt, outcome, context) => {
      seen.push([attempt, outcome, context.retryCount]);
      return [0, '1s', '1h'][attempt - 1];
    };
    const options = { intervalBiFunction, exponentialMaxWaitDuration: '1m', resultPredicate: (result) => !result };
    expect((await waitsOf(options, { body: inTurn(boom, null), attempts: 4 })).waits).toEqual([0, 1000, 60_000]);
    expect(seen.slice(0, 2)).toEqual([
      [1, { failed: true, error: boom }, 1],
      [2, { failed: false, result: null }, 2],
    ]);
  });

  it('ends the retry with a negative answer', async () => {
    const intervalBiFunction = (attempt) => (attempt < 2 ? 10 : -1);
    expect(await waitsOf({ intervalBiFunction })).toEqual({ waits: [10], reason: 'policy', warnings: [] });
  });

  it.each([
    [() => 'soon', "TypeError: expected a duration, but got 'soon'"],
    [throwing(boom), 'Error: boom'],
  ])('is reported when it fails, and the usual wait applies', async (intervalBiFunction, reason) => {
    expect(await waitsOf({ intervalBiFunction }, { attempts: 2 })).toMatchObject({
      waits: [500],
      warnings: [`Retry 'r': intervalBiFunction failed with ${reason}`],
    });
  });
});

describe('Retry-After', () => {
  const asking = (value) => throwing({ status: 503, headers: { 'retry-after': value } });
  const once = (body, options = {}) => waitsOf(options, { body, attempts: 2 });

  it.each([
    ['2', 2000],
    [' 12 ', 12_000],
    [3, 3000],
    ['1.2504', 1251],
    [['4', '9'], 4000],
    ['60', 60_000],
    ['0', 500],
    ['Wed, 21 Oct 2015 07:28:30 GMT', 30_000],
    ['Wednesday, 21-Oct-15 07:28:30 GMT', 30_000],
    ['Wed Oct 21 07:28:30 2015', 30_000],
    ['Wed, 21 Oct 2015 07:00:00 GMT', 500],
    ...['', 'soon', '-5', '5s', 'in 5', '1e3', '2030-01-01', 'Wed, 99 Oct 2015 07:28:30 GMT', {}, null].map((junk) => [
      junk,
      500,
    ]),
    [`Wed, 21 Oct 2015 07:28:30 GMT (${'x'.repeat(40)})`, 500],
  ])('of %j makes the wait %i', async (value, wait) => {
    jest.spyOn(Date, 'now').mockReturnValue(Date.UTC(2015, 9, 21, 7, 28, 0));
    expect(await once(asking(value))).toMatchObject({ waits: [wait], warnings: [] });
  });

  it.each(['61', '9'.repeat(400), 'Fri, 31 Dec 9999 23:59:59 GMT'])('past the cap gives up at once', async (value) => {
    expect(await once(asking(value))).toMatchObject({ waits: [], reason: 'retryAfter' });
  });

  it('is capped by maxRetryAfter and maxDuration, but not by the longest backoff', async () => {
    expect((await once(asking('2'), { maxRetryAfter: 1999 })).reason).toBe('retryAfter');
    expect((await once(asking('2'), { maxDuration: 1999 })).reason).toBe('maxDuration');
    expect((await once(asking('2'), { exponentialMaxWaitDuration: 600 })).waits).toEqual([2000]);
  });

  it('can be switched off', async () => {
    expect((await once(asking('999'), { respectRetryAfter: false })).waits).toEqual([500]);
  });

  it.each([
    { headers: { other: '9', 'Retry-After': '2' } },
    { headers: new Headers({ 'Retry-After': '2' }) },
    { headers: new Headers(), response: { headers: { 'retry-after': '2' } } },
    { headers: null, response: { headers: new Map([['retry-after', '2']]) } },
  ])('is found in %p', async (error) => {
    expect((await once(throwing(error))).waits).toEqual([2000]);
  });

  it('is obeyed on a result', async () => {
    const env = manualEnvironment();
    const busy = new Response(null, { status: 429, headers: { 'Retry-After': '3' } });
    const call = watch(new Retry('r', { resultPredicate: (r) => r === busy }, env).execute(inTurn(busy, 'ok')));
    await env.clock.advance(2999);
    expect(call).toEqual(PENDING);
    await env.clock.advance(1);
    expect(call).toEqual({ value: 'ok' });
  });

  it('is reported and passed over when the headers cannot be read', async () => {
    expect(await once(throwing({ headers: { get: throwing(boom) } }))).toMatchObject({
      waits: [500],
      warnings: ["Retry 'r': reading Retry-After failed with Error: boom"],
    });
  });
});
