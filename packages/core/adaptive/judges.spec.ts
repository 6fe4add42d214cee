import { describe, expect, it } from '@jest/globals';
import { ConcurrencyLimit } from './concurrency-limit.js';
import { Latency } from './latency.js';
import { Outage } from './outage.js';
import { Pace } from './pace.js';
import { Patience } from './patience.js';
import { Traffic } from './traffic.js';

const bounds = { deadline: 1000, minConcurrentCalls: 1, maxConcurrentCalls: Infinity };
const quiet = () => undefined;

function usually(ms) {
  const latency = new Latency(bounds);
  for (let i = 0; i < 200; i++) latency.answered(ms, 1, 0, true);
  return latency;
}

describe('the latency', () => {
  it('that is usual does not keep up with a queue, but follows a lasting change', () => {
    const latency = usually(40);
    let now = 0;
    for (; now < 1000; now += 10) latency.answered(40 + now / 2, 1, now, true);
    expect(latency.usualMs).toBeLessThan(45);
    for (; now < 100_000; now += 10) latency.answered(300, 1, now, true);
    expect(latency.usualMs).toBeGreaterThan(295);
  });

  it('has a ceiling that leaves a slow upstream room, and stays under the deadline', () => {
    expect([40, 300, 900].map((ms) => usually(ms).ceilingMs)).toEqual([400, 720, 950]);
  });

  it('is allowed only as long as attempts are given, until one is answered later', () => {
    const latency = usually(10);
    latency.timedOut(200, 0);
    expect(latency.allowedMs).toBe(200);
    latency.answered(250, 1, 0, true);
    expect(latency.allowedMs).toBe(1000);
  });
});

describe('the limit', () => {
  /** Asks every 5 ms unless `callers` are in flight, and sheds what is over the limit. `workers` share one queue. */
  function run({ workers, ms, callers = Infinity }) {
    const [latency, traffic] = [usually(40), new Traffic(bounds)];
    const limit = new ConcurrencyLimit(bounds, latency, traffic, quiet);
    const freeAt = Array(workers).fill(0);
    let running = [];
    const limits = [];
    for (let now = 0; now < 10_000; now += 5) {
      for (const each of running.filter(({ endsAt }) => endsAt <= now)) {
        limit.answered(each, now - each.startedAt, now);
        traffic.inFlight--;
      }
      running = running.filter(({ endsAt }) => endsAt > now);
      traffic.asked(now);
      limit.asked(now);
      if (running.length < Math.min(limit.value, callers)) {
        const endsAt = Math.max(freeAt.shift(), now) + ms;
        freeAt.push(endsAt);
        running.push({ number: ++traffic.begun, startedAt: now, crowd: ++traffic.inFlight, endsAt });
        limit.began(running.at(-1));
      }
      limits.push(limit.value);
    }
    return { limits, latency };
  }

  it('settles at about three times the workers when calls pile up, and keeps the usual latency', () => {
    const { limits, latency } = run({ workers: 4, ms: 40 });
    expect([limits.at(-1), Math.round(latency.usualMs)]).toEqual([13, 40]);
  });

  it.each([
    ['an upstream that is just slower', { workers: 1000, ms: 600 }],
    ['a worker pool whose queue is long but does not grow', { workers: 4, ms: 40, callers: 70 }],
  ])('is never set for %s', (_, conditions) => {
    expect(new Set(run(conditions).limits)).toEqual(new Set([Infinity]));
  });
});

describe('an outage', () => {
  function failuresUntilDown(history) {
    const outage = new Outage(bounds, usually(40), quiet);
    let number = 0;
    const end = (outcome, now = 0) => outage.ended({ number: ++number, startedAt: now }, outcome, now, 0);
    for (let i = 0; i < 100; i++) history.forEach((outcome) => end(outcome));
    const before = number;
    while (!outage.down) end('failed');
    return { failures: number - before, outage, end };
  }

  it('takes a longer run of failures the more often calls have been failing', () => {
    expect(failuresUntilDown(['answered']).failures).toBe(8);
    expect(failuresUntilDown(['failed', 'failed', 'failed', 'answered', 'answered']).failures).toBe(22);
  });

  it('is not concluded while attempts between the failures are still running', () => {
    const outage = new Outage(bounds, usually(40), quiet);
    for (let number = 1; number < 100; number += 2) outage.ended({ number, startedAt: 0 }, 'failed', 0, 0);
    expect(outage.down).toBe(false);
  });

  it('is probed soon at first, and never a whole deadline apart', () => {
    const { outage, end } = failuresUntilDown(['answered']);
    const probes = [];
    for (let now = 0; now < 20_000; now += 10) {
      if (outage.delayMs(now, false) > 0) continue;
      probes.push(now);
      outage.began(now);
      end('failed', now);
    }
    expect([probes[0], probes.at(-1) - probes.at(-2)]).toEqual([10, 700]);
  });
});

describe('the pace', () => {
  /** Asks every 10 ms for a minute. A call that is held back is shed. */
  function run(accepts) {
    const patience = new Patience(bounds);
    const pace = new Pace(bounds, patience, quiet);
    const counts = { accepted: 0, refused: 0 };
    for (let now = 0; now < 60_000; now += 10) {
      if (pace.delayMs(now) > 0) {
        patience.shed(now, 0);
        continue;
      }
      pace.began(now);
      const attempt = { number: counts.accepted + counts.refused + 1, startedAt: now, isRetry: false };
      const accepted = accepts(attempt.number, now);
      counts[accepted ? 'accepted' : 'refused']++;
      if (accepted) pace.answered(attempt, now);
      else pace.refused(attempt, true, false);
    }
    return counts;
  }

  it('uses a quota of 40 calls a second, with under half the refusals', () => {
    const used = Array(60).fill(0);
    const { accepted, refused } = run((_, now) => used[Math.floor(now / 1000)]++ < 40);
    expect(accepted).toBeGreaterThan(0.98 * 2400);
    expect(refused).toBeLessThan(3600 / 2);
  });

  it('is never set for a tenant with a quarter of the calls', () => {
    expect(run((number) => number % 4 > 0)).toEqual({ accepted: 4500, refused: 1500 });
  });

  it('is given up, and seldom tried again, for a tenant with half of them', () => {
    expect(run((number) => number % 2 > 0).accepted).toBeGreaterThan(0.85 * 3000);
  });
});

describe('patience', () => {
  /** Calls come every 10 ms, and are all lost. Gives when the first was refused early. */
  function lasting(failureMs) {
    const patience = new Patience(bounds);
    let now = 0;
    for (; !patience.refusesEarly(now, true); now += 10) patience.shed(now, failureMs);
    return { patience, now };
  }

  it('lasts a deadline, and five if failures take one', () => {
    expect([lasting(0).now, lasting(1000).now]).toEqual([1010, 5010]);
  });

  it('comes back when early refusals make calls come faster', () => {
    const { patience, now } = lasting(0);
    const refused = Array.from({ length: 1000 }, () => patience.refusesEarly(now, true));
    expect(refused.filter(Boolean).length).toBeLessThan(20);
  });

  it('comes back when no call has been lost for a while, or many have had no wait', () => {
    const [idle, unhindered] = [lasting(0), lasting(0)];
    for (let i = 0; i < 24; i++) unhindered.patience.admitted();
    expect(idle.patience.refusesEarly(idle.now + 2000, true)).toBe(false);
    expect(unhindered.patience.refusesEarly(unhindered.now, true)).toBe(false);
  });
});
