import { describe, expect, it } from '@jest/globals';
import { Backlog } from './backlog.js';
import { ConcurrencyLimit } from './concurrency-limit.js';
import { Outage } from './outage.js';
import { Pace } from './pace.js';
import { UsualLatency } from './usual-latency.js';

const bounds = { deadline: 1000, minConcurrentCalls: 1, maxConcurrentCalls: Infinity };
const quiet = () => undefined;

function usually(ms) {
  const latency = new UsualLatency(bounds);
  for (let i = 0; i < 200; i++) latency.record(ms);
  return latency;
}

describe('the usual latency', () => {
  it('does not rise with a queue, but does with a mix that still has quick answers', () => {
    const [queued, mixed] = [usually(40), usually(40)];
    for (let i = 0; i < 1000; i++) queued.record(40 + i);
    for (let i = 0; i <= 1000; i++) mixed.record(i % 2 ? 300 : 5);
    expect([queued.ms, Math.round(mixed.ms / 10)]).toEqual([40, 15]);
  });

  it('makes an answer late at three times itself, sooner near the deadline, and never within the jitter', () => {
    expect([40, 600, 1].map((ms) => usually(ms).lateMs)).toEqual([120, 700, 11]);
  });
});

describe('the limit', () => {
  /** Keeps as many attempts in flight as the limit allows, up to 50. `latencyAt` gets their number. */
  function run(latencyAt, ms) {
    const latency = usually(40);
    const limit = new ConcurrencyLimit(bounds, latency, quiet);
    let [running, number] = [[], 0];
    const limits = [];
    for (let now = 0; now < ms; now++) {
      for (const each of running.filter(({ endsAt }) => endsAt <= now))
        limit.ended(each, 'answered', now - each.startedAt);
      running = running.filter(({ endsAt }) => endsAt > now);
      limit.judge(now);
      if (now % 8 === 0) limit.asked();
      if (running.length < Math.min(limit.value, 50) && now % 4 === 0) {
        running.push({
          number: ++number,
          startedAt: now,
          crowd: running.length,
          endsAt: now + latencyAt(running.length + 1),
        });
        limit.began(running.at(-1));
      }
      limits.push(limit.value);
    }
    return { limits, latency };
  }

  it('stays near the number of workers while calls queue, and keeps the usual latency', () => {
    const { limits, latency } = run((inFlight) => 40 * Math.max(inFlight / 2, 1), 10_000);
    const settled = limits.slice(2000);
    expect([Math.min(...settled) <= 2, Math.max(...settled) <= 12, latency.ms]).toEqual([true, true, 40]);
  });

  it('is cut and then lifted when the upstream is just slower', () => {
    const { limits, latency } = run(() => 200, 6000);
    expect([Math.min(...limits), limits.at(-1), latency.ms]).toEqual([1, Infinity, 200]);
  });
});

describe('an outage', () => {
  function failuresUntilDown(history) {
    const outage = new Outage(bounds, usually(40), quiet);
    let number = 0;
    const end = (outcome) => outage.ended({ number: ++number, startedAt: 0 }, outcome, 0);
    for (let i = 0; i < 100; i++) history.forEach(end);
    const before = number;
    while (!outage.down) end('failed');
    return { failures: number - before, outage };
  }

  it('takes a longer run of failures the more often calls have been failing', () => {
    expect(failuresUntilDown(['answered']).failures).toBe(8);
    expect(failuresUntilDown(['failed', 'failed', 'failed', 'answered', 'answered']).failures).toBe(22);
  });

  it('is not concluded while attempts between the failures are still running', () => {
    const outage = new Outage(bounds, usually(40), quiet);
    for (let number = 1; number < 100; number += 2) outage.ended({ number, startedAt: 0 }, 'failed', 0);
    expect(outage.down).toBe(false);
  });

  it('is probed soon at first, and never a whole deadline apart', () => {
    const { outage } = failuresUntilDown(['answered']);
    const probes = [];
    for (let now = 0; now < 10_000; now += 25) if (outage.takesProbe(now)) probes.push(now);
    expect([probes[0], probes.at(-1) - probes.at(-2)]).toEqual([25, 750]);
  });
});

describe('the pace', () => {
  it.each([1000, 60_000])('finds a quota of 40 calls in %i ms from the refusals alone', (periodMs) => {
    const pace = new Pace({ deadline: periodMs }, quiet);
    const accepted = Array(10).fill(0);
    let [number, refused] = [0, 0];
    for (let now = 0; now < 10 * periodMs; now += periodMs / 1000) {
      if (pace.delayMs(now) > 0) continue;
      pace.began(now);
      const period = Math.floor(now / periodMs);
      number++;
      if (accepted[period] < 40) accepted[period]++;
      else {
        pace.throttled({ number, startedAt: now }, now);
        refused++;
      }
    }
    expect(accepted.reduce((a, b) => a + b)).toBeGreaterThan(380);
    expect(refused).toBeLessThan(120);
  });
});

describe('a queue', () => {
  const standing = (lengthAt) => {
    const backlog = new Backlog();
    return Array.from({ length: 500 }, (_, now) => backlog.isStanding(now, lengthAt(now), 100)).at(-1);
  };

  it('is standing if it goes on growing, and not if it is a burst that drains', () => {
    expect([standing((now) => now), standing((now) => Math.min(10 * now, 600 - now))]).toEqual([true, false]);
  });
});
