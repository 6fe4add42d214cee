import { expect, it } from '@jest/globals';
import { Bulkhead, CircuitBreaker, ManualClock, RateLimiter, Retry } from 'nestjs-seawall/core';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { hang, rejectionOf, throwing, watch } from '../support/watched-calls.js';
import { onClock } from './clients.js';

const shared = true;
const ONE_AN_HOUR = { shared, limitForPeriod: 1, limitRefreshPeriod: '1h', timeoutDuration: 0 };

/** What version 1 wrote a second before the time that `onClock` starts at. Never edit it: add later versions beside it. */
const VERSION_1 = [
  [
    'SET',
    'app:v1:{limiter:partner}:acme%0020inc',
    Buffer.from('0000000000000000' + '4278bcfe56418000'.repeat(2), 'hex'),
  ],
  ['HSET', 'app:v1:{bulkhead:reports}', 'holder-1', '2 1699999999000.000 1700000009000.000 0.000'],
  ['HSET', 'app:v1:{breakers}:open', 'epoch', '1699999999000', 'since', '1699999999000.000', 'orderedAt', '0.000'],
  [
    'HSET',
    'app:v1:{breakers}:open',
    'phase',
    '{"state":"OPEN","openings":1,"open":{"waitMs":60000,"totals":{"calls":100,"failed":70,"slow":0,"slowFailed":0}},"reset":false}',
  ],
  ['SET', 'app:v1:{breakers}:calls/totals/4', '{"epoch":0,"cursor":0,"calls":4,"failed":1,"slow":1,"slowFailed":0}'],
  ['SET', 'app:v1:{breakers}:calls/calls/4', '1200'],
  ['SET', 'app:v1:{breakers}:time/totals/5s', '{"epoch":0,"cursor":0,"calls":7,"failed":3,"slow":0,"slowFailed":0}'],
  ['RPUSH', 'app:v1:{breakers}:time/calls/5s', '[4,2,0,0,1699999990]', '[3,1,0,0,1699999999]'],
  ['ZADD', 'app:v1:{retry:orders}', '1700086399000', 'app:v1:{retry:orders}:m1'],
  ['HSET', 'app:v1:{retry:orders}:m1', 'attempts', '3', 'exhausted', '1', 'firstAt', '1699999999000.000'],
  ['HSET', 'app:v1:{retry:orders}:m1', 'error', '[{"classes":["PoisonError","Error"],"message":"bad"},{"value":7}]'],
];

/** The same state with the optional parts that later releases add. Never edit it either. */
const TICKET = '0123456789ab0000' + '10000000000001' + '1700000001000';
const VERSION_1_WITH_RECEIPTS = [
  ...VERSION_1,
  [
    'APPEND',
    'app:v1:{limiter:partner}:acme%0020inc',
    Buffer.concat([Buffer.alloc(8), Buffer.from(`${TICKET}[[1,[0,0,9,false]]]\n`)]),
  ],
  ['HSET', 'app:v1:{bulkhead:reports}', 'holder-1', '2 1699999999000.000 1700000009000.000 0.000 10000000000001'],
  ['HSET', 'app:v1:{breakers}:open', 'order', 'holder-1/1/', 'madeBy', 'holder-1/2/1699999999000'],
  [
    'SET',
    'app:v1:{breakers}:calls/totals/4',
    `{"epoch":0,"cursor":0,"calls":4,"failed":1,"slow":1,"slowFailed":0,"receipts":"${TICKET}\\n"}`,
  ],
  ['HSET', 'app:v1:{retry:orders}:m1', 'charges', '0123456789ab'.repeat(3)],
];

describeWith('redis-server')('the keys in Redis', () => {
  const redis = useRedis();

  it.each([
    ['version 1', VERSION_1],
    ['version 1 with receipts', VERSION_1_WITH_RECEIPTS],
  ])('are read whole in %s', async (_format, commands) => {
    for (const command of commands) await redis.client.call(...command);
    const clock = new ManualClock();
    const env = { ...redis.replica({ prefix: 'app' }, onClock(redis.client, clock)), clock };
    const refusalOf = (policy, key?) => rejectionOf(policy.execute(() => 'ran', { key }));

    const limiter = new RateLimiter('partner', ONE_AN_HOUR, env);
    expect(await refusalOf(limiter, 'acme inc')).toMatchObject({ retryAfterMs: 3_599_000 });
    const bulkhead = new Bulkhead('reports', { shared, maxConcurrentCalls: 2 }, env);
    expect(await refusalOf(bulkhead)).toMatchObject({ code: 'BULKHEAD_FULL' });
    const open = new CircuitBreaker('open', { shared }, env);
    expect(await refusalOf(open)).toMatchObject({ state: 'OPEN', retryAfterMs: 59_000 });
    expect(open.metrics.failureRate).toBe(70);
    const calls = new CircuitBreaker('calls', { shared, slidingWindowSize: 4 }, env);
    await calls.execute(() => 'ran');
    await eventually(() => expect(calls.metrics).toMatchObject({ bufferedCalls: 4, failedCalls: 0, slowCalls: 1 }));
    const time = new CircuitBreaker('time', { shared, slidingWindowType: 'TIME_BASED', slidingWindowSize: 5 }, env);
    await eventually(() => expect(time.metrics).toMatchObject({ bufferedCalls: 3, failedCalls: 1 }));
    expect(await refusalOf(new Retry('orders', { shared, stateful: true, waitDuration: 0 }, env), 'm1')).toMatchObject({
      attempts: 3,
      cause: { name: 'PoisonError', message: 'bad', cause: 7 },
    });
  });

  it('all carry the version, and all expire but a forced state', async () => {
    const env = redis.replica({ prefix: 'app' });
    const breakers = ['closed', 'open', 'trying', 'forced', 'lifted'].map(
      (name) => new CircuitBreaker(name, { shared }, env),
    );
    const [closed, open, trying, forced, lifted] = breakers;
    const timed = new CircuitBreaker('timed', { shared, slidingWindowType: 'TIME_BASED' }, env);
    for (const breaker of [forced, lifted]) breaker.transitionTo('FORCED_OPEN');
    await Promise.all([closed, timed, new RateLimiter('l', { shared }, env)].map((each) => each.execute(() => 1)));
    await rejectionOf(
      new Retry('r', { shared, stateful: true, waitDuration: 0 }, env).execute(throwing(1), { key: 1 }),
    );
    lifted.reset();
    open.transitionTo('OPEN');
    trying.transitionTo('HALF_OPEN');
    for (const policy of [trying, new Bulkhead('h', { shared }, env)]) watch(policy.execute(hang));
    await eventually(async () => expect(await redis.client.keys('app:v1:*')).toHaveLength(14));
    expect(await redis.client.dbsize()).toBe(14);
    const lasting = [];
    for (const key of await redis.client.keys('*')) if ((await redis.client.pttl(key)) < 0) lasting.push(key);
    expect(lasting).toEqual(['app:v1:{breakers}:forced']);
  });

  it('never mix up two prefixes, names or keys', async () => {
    const texts = [
      'a',
      'A',
      'a:b',
      'b',
      ':',
      '%003a',
      '}',
      '{a}',
      'a}/probe',
      'a b',
      '*',
      '\ud800',
      '\ud801',
      '\ufffd',
    ];
    const calls = ['p', 'p:v1', 'p:v1:'].flatMap((prefix) => {
      const env = redis.replica({ prefix });
      return texts.flatMap((name) => {
        const limiter = new RateLimiter(name, ONE_AN_HOUR, env);
        return [undefined, '', ...texts].map((key) => limiter.execute(() => 'ran', { key }));
      });
    });
    await Promise.all(calls);
    expect(await redis.client.dbsize()).toBe(calls.length);
  });
});
