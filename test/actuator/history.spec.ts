import { once } from 'node:events';
import { createServer } from 'node:net';
import { hostname } from 'node:os';
import { describe, expect, it } from '@jest/globals';
import { compose } from 'nestjs-seawall/core';
import { Past } from '../../packages/actuator/dashboard/client/past.js';
import { eventually } from '../support/redis-server.js';
import { fail, hang, messagesOf, serve, TOUCHY } from './serve.js';

/** Opens the feed, and reads one instance's history as the page does. */
async function openPage({ request }, pattern = 'circuitBreaker') {
  const frames = messagesOf(await request('dashboard/feed'));
  const past = new Past();
  async function next() {
    const { data } = (await frames.next()).value;
    const update = data.instances.find((each) => each.pattern === pattern);
    past.apply(update.history, data.time);
    return { frame: data, update };
  }
  return { past, next, ...(await next()) };
}

describe("the dashboard's history", () => {
  it('has the last 15 minutes when the page opens, and nothing older', async () => {
    const served = await serve();
    const breaker = served.breakers.circuitBreaker('cast');
    for (let second = 0; second < 1200; second++) {
      breaker.onSuccess(second < 600 ? 10 : 200);
      await served.clock.advance(1000);
    }

    const { past, update, frame } = await openPage(served);

    expect([60, 300, 900].map((seconds) => past.total('counts.succeeded', seconds))).toEqual([60, 300, 900]);
    expect([0, -1].map((i) => past.recent(900).at(i).values['latency.median'])).toEqual([10, 200]);
    expect([update.history.fine.length, update.history.coarse.length]).toEqual([61, 91]);
    expect(frame.replica).toEqual({ host: hostname(), pid: process.pid });
  });

  it('goes on from there with nothing counted twice, and nothing lost to a reset', async () => {
    const served = await serve();
    const limiter = served.timeLimiters.timeLimiter('cast');
    await fail(limiter, 3);
    await served.clock.advance(2000);
    const { past, next } = await openPage(served, 'timeLimiter');

    for (let second = 0; second < 12; second++) {
      await fail(limiter);
      await served.clock.advance(1000);
      await next();
    }
    limiter.reset();
    await served.clock.advance(1000);
    await next();

    expect([past.total('counts.failed', 60), past.total('counts.failed', 900)]).toEqual([15, 15]);
  });

  it('shows a state that began long ago, and one that lasted only a second', async () => {
    const served = await serve();
    const breaker = served.breakers.circuitBreaker('cast', TOUCHY);
    await fail(breaker, 2);
    await served.clock.advance(3_600_000);
    for (const state of ['CLOSED', 'OPEN', 'CLOSED']) {
      breaker.transitionTo(state);
      await served.clock.advance(1000);
    }
    await served.clock.advance(27_000);

    const { past } = await openPage(served);

    const spans = past.held(900).map(({ to, values }) => [to / 1000, values.worstState ? 'open' : 'closed']);
    expect(spans).toEqual([
      [3600, 'open'],
      [3610, 'open'],
      [3630, 'closed'],
    ]);
  });

  it('gives the median and the 99th percentile of a whole period within 5%', async () => {
    const served = await serve();
    const breaker = served.breakers.circuitBreaker('cast');
    for (let ms = 1; ms <= 1000; ms++) {
      breaker.onSuccess(ms);
      if (ms % 100 === 0) await served.clock.advance(1000);
    }

    const { values } = (await openPage(served)).past.recent(900).at(-1);

    expect(Math.abs(values['latency.median'] / 500 - 1)).toBeLessThan(0.05);
    expect(Math.abs(values['latency.p99'] / 990 - 1)).toBeLessThan(0.05);
  });

  it("counts each failed attempt by its kind, and no refusal of a policy's", async () => {
    const served = await serve();
    const retry = served.retries.retry('cast', { maxAttempts: 2, waitDuration: 0 });
    const forced = served.breakers.circuitBreaker('forced', { initialState: 'FORCED_OPEN' });
    let attempts = 0;
    void retry.execute(() => attempts++ || Promise.reject({ status: 429 }));
    void fail(retry, 1, { status: 503 });
    void fail(retry, 1, { status: 404 });
    void fail(compose(retry, forced));
    hang(compose(retry, served.timeLimiters.timeLimiter('cast')));
    await served.clock.advance(3000);

    const { past } = await openPage(served, 'retry');

    const kinds = ['throttled', 'unavailable', 'permanent', 'timeout', 'unknown'];
    expect(kinds.map((kind) => past.total(`failures.${kind}`, 60))).toEqual([1, 2, 1, 2, 0]);
  });

  it('names the cause of a failed fetch, on the page and beside the message in the events', async () => {
    const served = await serve();
    const server = createServer((socket) => socket.once('data', () => socket.end())).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const call = () => fetch(`http://127.0.0.1:${server.address().port}`);
    await served.breakers
      .circuitBreaker('cast')
      .execute(call)
      .catch(() => server.close());

    const [event] = (await served.get('circuitbreakerevents')).circuitBreakerEvents;

    expect(event).toMatchObject({ errorMessage: 'TypeError: fetch failed', cause: 'SocketError: other side closed' });
    expect((await openPage(served)).update.events).toMatchObject([{ errorMessage: 'SocketError: other side closed' }]);
  });

  it('picks up calls that make no event, and then leaves no timer on the clock', async () => {
    const served = await serve();
    await served.retries.retry('cast').execute(() => 'fine');
    await eventually(() => expect(served.clock.pendingTimers).toBe(1));
    await served.clock.advance(120_000);

    const { past } = await openPage(served, 'retry');

    expect(past.recent(900).filter(({ values }) => values['counts.succeeded'])).toMatchObject([{ to: 10_000 }]);
    await served.close();
    await eventually(() => expect(served.clock.pendingTimers).toBe(0));
  });

  it('comes in parts when there is much of it, the chosen name and those in trouble first', async () => {
    const { breakers, clock, request } = await serve();
    const all = Array.from({ length: 300 }, (_, i) => breakers.circuitBreaker(`b${i}`));
    for (let second = 0; second < 60; second++) {
      for (const breaker of all) breaker.onSuccess(1);
      await clock.advance(1000);
    }
    await fail(all[298]);
    const frames = messagesOf(await request('dashboard/feed?first=b299'));
    const loaded = async () =>
      (await frames.next()).value.data.instances.filter(({ history }) => history?.columns).map(({ name }) => name);

    const names = await loaded();
    expect(names).toEqual(expect.arrayContaining(['b298', 'b299']));
    expect(names.length).toBeLessThan(200);
    for (let i = 0; i < 2; i++) names.push(...(await clock.advance(1000).then(loaded)));
    expect(names).toHaveLength(300);
  });

  it('is not kept with dashboard: false, which leaves the other endpoints', async () => {
    const { breakers, clock, request, get } = await serve({ actuator: { public: true, dashboard: false } });
    await fail(breakers.circuitBreaker('cast'));

    expect(clock.pendingTimers).toBe(0);
    expect([(await request('dashboard')).status, (await request('dashboard/feed')).status]).toEqual([404, 404]);
    expect((await get('circuitbreakerevents')).circuitBreakerEvents).toHaveLength(1);
  });
});
