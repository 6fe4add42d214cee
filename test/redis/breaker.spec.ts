import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { CircuitBreaker, CircuitBreakerRegistry, ManualClock } from 'nestjs-seawall/core';
import { reload } from '../support/manual-environment.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { eventsOf, heldWork, rejectionOf, watch } from '../support/watched-calls.js';
import { cuttable, onClock, recording } from './clients.js';

const SMALL = { shared: true, slidingWindowSize: 4, permittedNumberOfCallsInHalfOpenState: 2 };
const fail = (breaker, times, key?) =>
  Promise.all(Array.from({ length: times }, () => rejectionOf(breaker.execute(() => Promise.reject('no'), { key }))));
const reaches = (breaker, state) => eventually(() => expect(breaker.state).toBe(state));

describeWith('redis-server')('a shared circuit breaker', () => {
  const redis = useRedis();

  /** One that has had its first exchange with the store. */
  async function breakerOn(environment, options = {}, name = 'b') {
    const breaker = new CircuitBreaker(name, { ...SMALL, ...options }, environment);
    await breaker.gate.refresh();
    return breaker;
  }
  const pair = (options = {}) => Promise.all([0, 1].map(() => breakerOn(redis.replica(), options)));

  it('lets calls through while closed without waiting for Redis', async () => {
    const breaker = await breakerOn(redis.replica({ timeout: '1h' }));
    redis.server.pause();
    expect(await breaker.execute(() => 'ran')).toBe('ran');
  });

  it('sends a thousand outcomes in one command', async () => {
    const client = recording(redis.connect());
    const breaker = await breakerOn(redis.replica({}, client), { slidingWindowSize: 5000 });
    for (let i = 0; i < 1000; i++) await breaker.execute(() => 'ran');
    await eventually(() => expect(breaker.metrics.bufferedCalls).toBe(1000));
    expect(client.requests.filter((each) => each.window?.outcomes)).toHaveLength(1);
  });

  it("stays closed on one replica's failures while the fleet is healthy", async () => {
    const [a, b] = await pair({ slidingWindowSize: 100, minimumNumberOfCalls: 4 });
    for (let i = 0; i < 20; i++) a.onSuccess(1);
    await eventually(() => expect(b.metrics.bufferedCalls).toBe(20));
    await fail(b, 5);
    await eventually(() => expect(b.metrics).toMatchObject({ failedCalls: 5, failureRate: 20 }));
    expect(b.state).toBe('CLOSED');
  });

  it.each(['COUNT_BASED', 'TIME_BASED'])(
    'has the totals of a local %s window, however calls are batched',
    async (type) => {
      const batch = fc.record({ afterMs: fc.nat(2500), outcomes: fc.array(fc.tuple(fc.boolean(), fc.boolean())) });
      const client = redis.connect();
      let runs = 0;
      const property = fc.asyncProperty(fc.integer({ min: 1, max: 12 }), fc.array(batch), async (size, batches) => {
        const clock = new ManualClock();
        const options = { slidingWindowType: type, slidingWindowSize: size, initialState: 'METRICS_ONLY' };
        const local = new CircuitBreaker('b', options, { clock });
        const environment = redis.replica({}, onClock(client, clock));
        const shared = await breakerOn(environment, options, `b${runs++}`);
        for (const { afterMs, outcomes } of batches) {
          await clock.advance(afterMs);
          for (const breaker of [local, shared]) {
            for (const [failed, slow] of outcomes) breaker[failed ? 'onError' : 'onSuccess'](slow ? 1e6 : 1, 'no');
          }
          await shared.gate.refresh();
          expect(shared.phase.tally.adopted).toBeDefined();
          expect(shared.metrics).toEqual(local.metrics);
        }
        await environment.store.close();
      });
      await fc.assert(property, { seed: 7, numRuns: 40 });
    },
  );

  it('shows every replica the figures that opened it, the end of the wait, and one transition', async () => {
    const [a, b] = await pair({ waitDurationInOpenState: '1h' });
    const events = eventsOf(b);
    await fail(a, 4);
    await reaches(b, 'OPEN');
    expect(events).toMatchObject([{ type: 'STATE_TRANSITION', from: 'CLOSED', to: 'OPEN' }]);
    expect(b.metrics).toMatchObject({ failedCalls: 4, failureRate: 100 });
    const { retryAfterMs } = await rejectionOf(b.execute(() => 'ran'));
    expect(retryAfterMs).toBeGreaterThan(3_570_000);
    expect(retryAfterMs).toBeLessThan(3_600_000);
  });

  it('grows the open wait from one opening to the next, whichever replica makes it', async () => {
    const clock = new ManualClock();
    const options = { waitDurationInOpenState: '1h', enableExponentialBackoff: true, exponentialBackoffMultiplier: 2 };
    const [a, b] = [await breakerOn(redis.replica(), options), await breakerOn({ ...redis.replica(), clock }, options)];
    await fail(a, 4);
    await reaches(b, 'OPEN');
    await clock.advance(3_600_001);
    expect(await fail(b, 2)).toEqual(['no', 'no']);
    await eventually(async () => {
      expect(a.state).toBe('OPEN');
      expect((await rejectionOf(a.execute(() => 'ran'))).retryAfterMs).toBeGreaterThan(7_000_000);
    });
  });

  it('gives the trial of an aborted call to another replica', async () => {
    const [a, b] = await pair({ permittedNumberOfCallsInHalfOpenState: 1 });
    const [controller, work] = [new AbortController(), heldWork()];
    a.transitionTo('HALF_OPEN');
    watch(a.execute(work.body, { signal: controller.signal }));
    await eventually(() => expect([work.runs.length, b.state]).toEqual([1, 'HALF_OPEN']));
    await expect(b.execute(() => 'ran')).rejects.toMatchObject({ code: 'CALL_NOT_PERMITTED' });
    controller.abort();
    await eventually(() => b.execute(() => 'ran'));
    await reaches(a, 'CLOSED');
  });

  it('keeps keys apart, and resets those of other replicas too', async () => {
    const [a, b] = await pair();
    await fail(a, 4, 'acme');
    await reaches(a.forKey('acme'), 'OPEN');
    await eventually(() => rejectionOf(b.execute(() => 'ran', { key: 'acme' })));
    expect(await b.execute(() => 'ran', { key: 'globex' })).toBe('ran');
    await fail(b, 4, 'initech');
    await reaches(b.forKey('initech'), 'OPEN');
    a.reset();
    await eventually(() => Promise.all(['acme', 'initech'].map((key) => b.execute(() => 'ran', { key }))));
  });

  it("holds a new replica's first keyed call to the instance's forced state", async () => {
    const first = redis.replica();
    (await breakerOn(first)).transitionTo('FORCED_OPEN');
    await first.store.close();
    const call = new CircuitBreaker('b', SMALL, redis.replica()).execute(() => 'ran', { key: 'acme' });
    expect(await rejectionOf(call)).toMatchObject({ state: 'FORCED_OPEN' });
  });

  it('opens on its own calls during an outage, and brings that to the fleet', async () => {
    const client = cuttable(redis.connect());
    const environment = redis.replica({}, client);
    const [a, b] = [await breakerOn(environment), await breakerOn(redis.replica())];
    await client.cutOff(environment.store);
    await fail(a, 4);
    expect([a.state, b.state]).toEqual(['OPEN', 'CLOSED']);
    client.mend();
    await reaches(b, 'OPEN');
  });

  it.each([
    ['an opening of its own', (breaker) => fail(breaker, 4)],
    ['an earlier order', (breaker) => breaker.transitionTo('FORCED_OPEN')],
  ])("does not undo an operator's order with %s from an outage", async (_what, act) => {
    const [client, clock] = [cuttable(redis.connect()), new ManualClock()];
    const environment = { ...redis.replica({}, client), clock };
    const [a, b] = [await breakerOn(environment), await breakerOn(redis.replica())];
    await client.cutOff(environment.store);
    await act(a);
    await clock.advance(30_000);
    b.transitionTo('DISABLED');
    await b.gate.refresh();
    client.mend();
    await reaches(a, 'DISABLED');
  });

  it("delivers an operator's order from an outage, although the fleet has moved since", async () => {
    const client = cuttable(redis.connect());
    const environment = redis.replica({}, client);
    const [a, b] = [await breakerOn(environment), await breakerOn(redis.replica())];
    await client.cutOff(environment.store);
    a.transitionTo('DISABLED');
    await fail(b, 4);
    await reaches(b, 'OPEN');
    client.mend();
    await reaches(b, 'DISABLED');
  });

  describe.each(['FORCED_OPEN', 'DISABLED', 'CLOSED'])('when Redis has lost an order for %s', (state) => {
    it.each(['before', 'after'])(
      'outranks a newcomer that opened by itself, and rejoins %s the others',
      async (when) => {
        const clients = [cuttable(redis.connect()), cuttable(redis.connect())];
        const environments = clients.map((each) => redis.replica({}, each));
        const veteran = await breakerOn(environments[0]);
        veteran.transitionTo(state);
        await veteran.gate.refresh();
        await clients[0].cutOff(environments[0].store);
        await redis.client.flushall();
        clients[1].cut();
        const newcomer = await breakerOn(environments[1]);
        await fail(newcomer, 4);
        expect(newcomer.state).toBe('OPEN');
        for (const index of when === 'before' ? [1, 0] : [0, 1]) {
          clients[index].mend();
          await eventually(() => expect(environments[index].store.available).toBe(true));
          await [veteran, newcomer][index].gate.refresh();
        }
        await reaches(newcomer, state);
        expect(veteran.state).toBe(state);
      },
    );
  });

  it('keeps an order that was put back from a replica that saw only a later opening', async () => {
    const clients = [cuttable(redis.connect()), cuttable(redis.connect())];
    const environments = clients.map((each) => redis.replica({}, each));
    const breakers = [];
    for (const [index, act] of [(each) => each.transitionTo('FORCED_OPEN'), (each) => fail(each, 4)].entries()) {
      breakers.push(await breakerOn(environments[index]));
      await act(breakers[index]);
      await reaches(breakers[index], ['FORCED_OPEN', 'OPEN'][index]);
      await breakers[index].gate.refresh();
      await clients[index].cutOff(environments[index].store);
      await redis.client.flushall();
    }
    clients[0].mend();
    await reaches(await breakerOn(redis.replica()), 'FORCED_OPEN');
    clients[1].mend();
    await reaches(breakers[1], 'FORCED_OPEN');
  });

  it('does not bring back a forced state that was lifted before Redis lost its data', async () => {
    const clients = [cuttable(redis.connect()), cuttable(redis.connect())];
    const environments = clients.map((each) => redis.replica({}, each));
    const [stale, current] = await Promise.all(environments.map((each) => breakerOn(each)));
    current.transitionTo('FORCED_OPEN');
    await reaches(stale, 'FORCED_OPEN');
    await clients[0].cutOff(environments[0].store);
    current.transitionTo('CLOSED');
    await current.gate.refresh();
    await clients[1].cutOff(environments[1].store);
    await redis.client.flushall();
    const newcomer = await breakerOn(redis.replica());
    await fail(newcomer, 4);
    await reaches(newcomer, 'OPEN');
    clients[0].mend();
    await reaches(newcomer, 'FORCED_OPEN');
    clients[1].mend();
    await Promise.all([stale, current, newcomer].map((each) => reaches(each, 'CLOSED')));
  });

  it('hears of a transition that has already left the log', async () => {
    const client = cuttable(redis.connect());
    const [a, b] = [await breakerOn(redis.replica()), await breakerOn(redis.replica({}, client))];
    await eventually(() => expect(client.requests.filter((each) => each.cursor).length).toBeGreaterThan(1));
    client.hold();
    a.transitionTo('OPEN');
    await a.gate.refresh();
    await redis.client.xadd(`${redis.prefix}:v1:{breakers}/transitions`, 'MAXLEN', 1, '*', 'breaker', 'other');
    client.mend();
    await reaches(b, 'OPEN');
  });

  it('joins and leaves the fleet when a reload changes `shared`', async () => {
    const other = await breakerOn(redis.replica());
    other.transitionTo('OPEN');
    const registry = new CircuitBreakerRegistry({ instances: { b: {} } }, redis.replica());
    const breaker = registry.circuitBreaker('b');
    reload(registry, { instances: { b: SMALL } });
    await reaches(breaker, 'OPEN');
    reload(registry, { instances: { b: {} } });
    breaker.transitionTo('DISABLED');
    expect((await breakerOn(redis.replica())).state).toBe('OPEN');
  });
});
