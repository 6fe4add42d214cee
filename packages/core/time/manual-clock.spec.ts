import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { ManualClock } from '../public.js';

describe('a manual clock', () => {
  it('starts at 0, and fires a timer at its own time', async () => {
    const clock = new ManualClock();
    const fired = [];
    for (const ms of [30, -5, 31]) clock.setTimer(() => fired.push(clock.now()), ms);
    expect([clock.now(), clock.pendingTimers]).toEqual([0, 3]);
    await clock.advance(30);
    expect([fired, clock.now(), clock.pendingTimers]).toEqual([[0, 30], 30, 1]);
  });

  it('lets promises settle before and between timers', async () => {
    const clock = new ManualClock();
    const woke = Promise.resolve()
      .then(() => clock.sleep(10))
      .then(() => clock.sleep(10))
      .then(() => clock.now());
    await clock.advance(100);
    expect([await woke, clock.now()]).toEqual([20, 100]);
  });

  it('fires by time and then by arrival, whichever timers are cancelled', async () => {
    const timers = fc.array(fc.record({ ms: fc.nat(15), cancelled: fc.boolean() }), { maxLength: 60, size: 'max' });
    const property = fc.asyncProperty(timers, async (specs) => {
      const [clock, fired] = [new ManualClock(), []];
      const set = specs.map((spec, id) => ({ ...spec, id, timer: clock.setTimer(() => fired.push(id), spec.ms) }));
      for (const { cancelled, timer } of [...set, ...set]) if (cancelled) timer.cancel();
      await clock.advance(15);
      const kept = set.filter((each) => !each.cancelled).sort((a, b) => a.ms - b.ms);
      expect(fired).toEqual(kept.map((each) => each.id));
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it.each([-1, NaN, Infinity])('does not advance by %p', async (ms) => {
    await expect(new ManualClock().advance(ms)).rejects.toThrow(
      new RangeError(`advance() takes a finite number of milliseconds, 0 or more, but got ${ms}.`),
    );
  });

  it('keeps the order of the few timers that remain when hundreds are cancelled', async () => {
    const [clock, fired] = [new ManualClock(), []];
    const waits = Array.from({ length: 500 }, (_, i) => (i * 137) % 500);
    const timers = waits.map((ms) => clock.setTimer(() => fired.push(ms), ms));
    for (const [i, timer] of timers.entries()) if (waits[i] % 10 !== 0) timer.cancel();
    await clock.advance(500);
    expect(fired).toEqual(Array.from({ length: 50 }, (_, i) => i * 10));
  });
});
