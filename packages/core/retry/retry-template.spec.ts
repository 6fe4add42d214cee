import { describe, expect, it } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { eventsOf, inTurn, rejectionOf, watch } from '../../../test/support/watched-calls.js';
import { ResilienceConfigError, Retry, RetryPolicies, RetryTemplate } from '../public.js';

const { builder } = RetryTemplate;

describe('RetryTemplate', () => {
  it('builds a Retry that makes 3 attempts with no wait, and does not look at causes', async () => {
    const [retry, body] = [builder().build(), inTurn(new Error('boom'))];
    await rejectionOf(retry.execute(body));
    expect(retry).toBeInstanceOf(Retry);
    expect([retry.name, body.runs]).toEqual(['retryTemplate', 3]);
    expect(retry.config).toMatchObject({ waitDuration: 0, traverseCauses: false });
  });

  it.each([
    ['fixedBackoff', ['1s'], [1000, 1000, 1000]],
    ['noBackoff', [], [0, 0, 0]],
    ['exponentialBackoff', [100, 3, 500], [100, 300, 500]],
    ['exponentialBackoff', [100, 3, 1000, true], [200, 600, 1000]],
    ['uniformRandomBackoff', [100, 300], [200, 200, 200]],
    ['customBackoff', [(attempt) => attempt * 7], [7, 14, 21]],
  ])('%s with %j waits %j', async (method, args, waits) => {
    const env = { ...manualEnvironment(), random: () => 0.5 };
    const limited = builder().maxAttempts(4);
    const retry = limited[method](...args).build('named', env);
    const events = eventsOf(retry);
    watch(retry.execute(inTurn(new Error('boom'))));
    await env.clock.advance(5000);
    expect(events.slice(0, -1)).toMatchObject(waits.map((waitMs) => ({ name: 'named', waitMs })));
    expect(env.warnings).toEqual([]);
  });

  it('sets the limit', () => {
    const policy = RetryPolicies.never();
    expect(builder().withTimeout('2s').build().config).toMatchObject({ maxAttempts: Infinity, maxDuration: 2000 });
    expect(builder().infiniteRetry().build().config.maxAttempts).toBe(Infinity);
    expect(builder().customPolicy(policy).build().config).toMatchObject({ maxAttempts: Infinity, policy });
  });

  it('adds up errors and listeners, and takes any other option', () => {
    const [a, b, c] = [{ open() {} }, { close() {} }, { onError() {} }];
    const { config } = builder()
      .retryOn(TypeError, [503, 'ECONNRESET'])
      .retryOn(RangeError)
      .notRetryOn([404])
      .notRetryOn(SyntaxError)
      .traversingCauses()
      .withListener(a)
      .withListeners([b, c])
      .withOptions({ wrapOnExhausted: true })
      .build();
    expect(config).toMatchObject({
      retryFor: [TypeError, 503, 'ECONNRESET', RangeError],
      noRetryFor: [404, SyntaxError],
      traverseCauses: true,
      listeners: [a, b, c],
      wrapOnExhausted: true,
    });
  });

  it('refuses two limits, two backoffs and bad values', () => {
    expect(() => builder().maxAttempts(2).infiniteRetry()).toThrow(
      'Use only one of maxAttempts, withTimeout, infiniteRetry and customPolicy; to combine limits, give customPolicy a RetryPolicies.all(…).',
    );
    expect(() => builder().noBackoff().fixedBackoff(1)).toThrow(
      'A backoff has already been chosen; use only one of the …Backoff methods.',
    );
    expect(() => builder().maxAttempts(0).build()).toThrow(ResilienceConfigError);
  });
});
