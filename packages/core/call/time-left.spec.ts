import { describe, expect, it } from '@jest/globals';
import { compose, RateLimiter, Retry, TimeLimiter } from 'nestjs-seawall/core';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { eventsOf, inTurn, watch } from '../../../test/support/watched-calls.js';

const remaining = ({ remainingMs }) => remainingMs;

describe('the time left', () => {
  const environment = manualEnvironment();
  const limit = (timeoutDuration, more = {}) => new TimeLimiter('t', { timeoutDuration, ...more }, environment);

  it('is that of the nearest limit that will abort the signal, if there is one', async () => {
    expect(await compose(limit(300), limit(500)).execute(remaining)).toBe(300);
    expect(await limit(300, { cancelRunningFuture: false }).execute(remaining)).toBeUndefined();
    expect(await new Retry('r').execute(remaining, { signal: new AbortController().signal })).toBeUndefined();
  });

  it('travels with the signal, until the call that it came from has ended', async () => {
    const inner = (signal) => new Retry('r').execute(remaining, { signal });
    expect(await limit(300).execute(({ signal }) => inner(signal))).toBe(300);
    expect(await inner(await limit(300).execute(({ signal }) => signal))).toBeUndefined();
  });

  it('keeps a retry from a wait that would end after it', async () => {
    const retry = new Retry('r', { waitDuration: 200, maxAttempts: 5 }, environment);
    const [events, body] = [eventsOf(retry), inTurn(new Error('down'))];
    const call = watch(limit(300).execute(({ signal }) => retry.execute(body, { signal })));
    await environment.clock.advance(200);
    expect([call.error.message, body.runs, events.at(-1).reason]).toEqual(['down', 2, 'deadline']);
  });

  it('keeps a rate limiter from a wait that would end after it, and takes no permit for that', async () => {
    const limiter = new RateLimiter('l', { limitForPeriod: 1 }, environment);
    await limiter.execute(inTurn('first'));
    const call = watch(limit(300).execute(({ signal }) => limiter.execute(inTurn('second'), { signal })));
    await environment.clock.advance(0);
    expect([call.error.code, limiter.metrics.availablePermissions]).toEqual(['REQUEST_NOT_PERMITTED', 0]);
  });
});
