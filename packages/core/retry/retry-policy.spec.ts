import { describe, expect, it, jest } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { eventsOf, inTurn, throwing, watch } from '../../../test/support/watched-calls.js';
import { Retry, RetryPolicies } from '../public.js';

const { all, always, any, byError, maxAttempts, never, timeout } = RetryPolicies;

class IoError extends Error {}
class DiskError extends IoError {}

/** The last event of a call that starts at 1 s, waits 100 ms each time, and ends as `body` does. */
async function endOf(options, body = inTurn(new IoError()), env = manualEnvironment()) {
  await env.clock.advance(1000);
  const retry = new Retry('r', { waitDuration: 100, ...options }, env);
  const events = eventsOf(retry);
  watch(retry.execute(body));
  await env.clock.advance(2000);
  return events.at(-1);
}

describe('a retry policy', () => {
  it.each([
    ['never', never(), 1],
    ['maxAttempts(1)', maxAttempts(1), 1],
    ['maxAttempts(7)', maxAttempts(7), 7],
    ['timeout(300)', timeout(300), 4],
    ["timeout('301ms')", timeout('301ms'), 5],
    ['all', all(always(), maxAttempts(6), timeout(300)), 4],
    ['any', any(never(), maxAttempts(6), timeout(300)), 6],
  ])('%s gives up at the right attempt', async (_name, policy, attempt) => {
    expect(await endOf({ policy })).toMatchObject({ type: 'ERROR', reason: 'policy', attempt });
  });

  it('is still bound by a maxAttempts that is set beside it', async () => {
    expect(await endOf({ policy: always(), maxAttempts: 5 })).toMatchObject({ reason: 'maxAttempts', attempt: 5 });
  });

  it('is told the outcome, the attempts, the time and the context', async () => {
    const [policy, error] = [jest.fn(() => true), new IoError()];
    await endOf({ policy, resultPredicate: (result) => result === 0 }, inTurn(error, 0, 1));
    const context = expect.objectContaining({ retryName: 'r' });
    expect(policy.mock.calls).toEqual([
      [{ failed: true, error, attempts: 1, elapsedMs: 0, context }],
      [{ failed: false, result: 0, attempts: 2, elapsedMs: 100, context }],
    ]);
  });

  it('that throws is reported and ends the retries', async () => {
    const env = manualEnvironment();
    expect(await endOf({ policy: throwing('odd') }, undefined, env)).toMatchObject({ reason: 'policy', attempt: 1 });
    expect(env.warnings).toEqual(["Retry 'r': policy failed with odd"]);
  });

  it('refuses arguments that make no sense', () => {
    expect(() => maxAttempts(0)).toThrow(new RangeError('maxAttempts() takes 1 or more, but got 0.'));
    expect(() => maxAttempts(NaN)).toThrow('but got NaN');
    expect(() => timeout('soon')).toThrow(new RangeError("timeout() takes a duration such as '2s', but got 'soon'."));
  });
});

describe('byError', () => {
  const cases = [
    [IoError, maxAttempts(2)],
    [DiskError, maxAttempts(4)],
    ['DiskError', maxAttempts(9)],
  ];

  it.each([
    [new IoError('its own class'), 2],
    [new DiskError('the nearest class, and the first of equals'), 4],
    [new TypeError('no class'), 1],
  ])('goes by %p', async (error, attempt) => {
    expect(await endOf({ policy: byError(new Map(cases)) }, inTurn(error))).toMatchObject({ attempt });
  });

  it('leaves other errors and results to its second argument', async () => {
    const policy = byError([[(error) => !(error instanceof TypeError), never()]], maxAttempts(5));
    expect(await endOf({ policy }, inTurn(new TypeError()))).toMatchObject({ attempt: 5 });
    expect(await endOf({ policy, resultPredicate: () => true }, inTurn('bad'))).toMatchObject({ attempt: 5 });
  });
});
