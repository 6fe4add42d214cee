import { AsyncLocalStorage } from 'node:async_hooks';
import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { hang, inTurn, PENDING, watch } from '../../../test/support/watched-calls.js';
import { CircuitBreaker, RateLimiter, Retry, TimeLimiter } from '../public.js';
import { systemClock as clock } from './system-clock.js';

const after = (ms) => new Promise((resolve) => clock.setTimer(resolve, ms, true));

afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

describe('the system clock', () => {
  it('counts from the epoch, and does not follow a wall clock that is set back', () => {
    const before = clock.now();
    expect(Math.abs(before - Date.now())).toBeLessThan(60_000);
    jest.spyOn(Date, 'now').mockReturnValue(0);
    expect(clock.now()).toBeGreaterThanOrEqual(before);
  });

  it('fires timers in order, never early, and not once they are cancelled', async () => {
    const fired = [];
    const set = (ms) => {
      const due = clock.now() + ms;
      return clock.setTimer(() => fired.push([ms, clock.now() >= due]), ms, true);
    };
    const far = set(600_000);
    set(0);
    set(1).cancel();
    set(5);
    set(20);
    await after(21);
    far.cancel();
    expect(fired).toEqual([0, 5, 20].map((ms) => [ms, true]));
  });

  it('serves a timer that is set from a timer, and one that is set after all have fired', async () => {
    const start = clock.now();
    await new Promise((resolve) => clock.setTimer(() => clock.setTimer(resolve, 2, true), 2, true));
    await after(2);
    expect(clock.now() - start).toBeGreaterThanOrEqual(6);
  });

  it("runs no timer in a caller's async context", async () => {
    const storage = new AsyncLocalStorage();
    const seen = storage.run('request', () => new Promise((r) => clock.setTimer(() => r(storage.getStore()), 1, true)));
    expect(await seen).toBeUndefined();
    storage.disable();
  });

  it('holds the process open exactly while a timer that asks for it is pending', () => {
    const holding = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
    const idle = holding();
    const set = (ms, keepAlive) => clock.setTimer(() => undefined, ms, keepAlive);
    const [background, other] = [set(600_000, false), set(700_000, false)];
    expect(holding()).toBe(idle);
    const [later, earlier] = [set(800_000, true), set(500_000, true)];
    expect(holding()).toBe(idle + 1);
    for (const timer of [other, earlier, earlier]) timer.cancel();
    expect(holding()).toBe(idle + 1);
    later.cancel();
    expect(holding()).toBe(idle);
    const again = set(800_000, true);
    expect(holding()).toBe(idle + 1);
    for (const timer of [again, background]) timer.cancel();
    expect(holding()).toBe(idle);
  });
});

describe("with Jest's fake timers", () => {
  beforeEach(() => void jest.useFakeTimers());

  it('a retry waits on them', async () => {
    const call = watch(new Retry('r').execute(inTurn(new Error('boom'), 'ok')));
    await jest.advanceTimersByTimeAsync(499);
    expect([call, jest.getTimerCount()]).toEqual([PENDING, 1]);
    await jest.advanceTimersByTimeAsync(1);
    expect(call).toEqual({ value: 'ok' });
  });

  it('retries with no wait need no advancing', async () => {
    const retry = new Retry('r', { maxAttempts: 50, waitDuration: 0 });
    expect(await retry.execute(({ retryCount }) => (retryCount < 40 ? Promise.reject('boom') : 'ok'))).toBe('ok');
  });

  it('a time limit fires on them, and a success leaves none', async () => {
    const limiter = new TimeLimiter('t');
    await limiter.execute(() => 'ok');
    expect(jest.getTimerCount()).toBe(0);
    const call = watch(limiter.execute(hang));
    await jest.advanceTimersByTimeAsync(1000);
    expect(call.error.code).toBe('TIME_LIMIT_EXCEEDED');
  });

  it("a breaker's wait and a limiter's period follow them to the millisecond", () => {
    const breaker = new CircuitBreaker('b', { initialState: 'OPEN', waitDurationInOpenState: 1000 });
    const limiter = new RateLimiter('l');
    limiter.drainPermissions();
    jest.advanceTimersByTime(1000);
    expect([breaker.tryAcquirePermission(), limiter.metrics.availablePermissions]).toEqual([false, 50]);
    jest.advanceTimersByTime(1);
    expect(breaker.tryAcquirePermission()).toBe(true);
  });

  it('a wait above 2^31 ms takes all its time', () => {
    const fired = jest.fn();
    clock.setTimer(fired, 2 ** 32 + 5, true);
    jest.advanceTimersByTime(2 ** 32 + 4);
    expect(fired).not.toHaveBeenCalled();
    jest.advanceTimersByTime(1);
    expect(fired).toHaveBeenCalledTimes(1);
  });

  it('a real timer from before goes on in real time', async () => {
    jest.useRealTimers();
    const real = after(5);
    jest.useFakeTimers();
    await real;
    expect(jest.getTimerCount()).toBe(0);
  });
});
