import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { settle, throwing } from '../../../test/support/watched-calls.js';
import { TimeLimiter } from '../public.js';

let env, policy, log;
beforeEach(() => {
  env = manualEnvironment();
  policy = new TimeLimiter('t', {}, env);
  log = [];
});
afterEach(() => void jest.restoreAllMocks());

const call = () => policy.execute(() => 'ok');

describe('event listeners', () => {
  it('are called in the order they subscribed, until each unsubscribes', async () => {
    const twice = () => log.push('twice');
    const off = policy.events.onSuccess(twice);
    policy.events.onEvent(() => log.push('any'));
    policy.events.onSuccess(twice);
    await call();
    off();
    off();
    await call();
    expect(log).toEqual(['twice', 'any', 'twice', 'any', 'twice']);
  });

  it('may subscribe and unsubscribe during an event, from the next one on', async () => {
    const off = policy.events.onEvent(() => {
      off();
      policy.events.onEvent(() => log.push('late'));
    });
    policy.events.onEvent(() => log.push('second'));
    await call();
    await call();
    expect(log).toEqual(['second', 'second', 'late']);
  });

  it.each([throwing(new Error('boom')), () => Promise.reject(new Error('boom'))])(
    'that fail are reported, and change nothing',
    async (listener) => {
      policy.events.onEvent(listener);
      policy.events.onEvent(() => (log.push('next'), null));
      expect(await call()).toBe('ok');
      await settle();
      expect([log, env.warnings]).toEqual([['next'], ["A listener for SUCCESS of 't' failed with Error: boom"]]);
    },
  );

  it('are reported as process warnings by default', async () => {
    const emitWarning = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    policy = new TimeLimiter('t', {}, { clock: env.clock });
    policy.events.onEvent(throwing('odd'));
    await call();
    expect(emitWarning.mock.calls).toEqual([["A listener for SUCCESS of 't' failed with odd", 'ResilienceWarning']]);
  });

  it('cost nothing for events that they do not listen to', async () => {
    policy.events.onTimeout(() => undefined);
    const emit = jest.spyOn(policy, 'emit');
    await call();
    expect(emit).not.toHaveBeenCalled();
  });

  it('must be functions', () => {
    expect(() => policy.events.onEvent('log')).toThrow("A listener must be a function, but got 'log'.");
  });
});
