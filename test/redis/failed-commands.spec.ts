import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { Bulkhead, CircuitBreaker, RateLimiter, Retry } from 'nestjs-seawall/core';
import { granted } from '../support/redis-clients.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { eventsOf, rejectionOf, throwing } from '../support/watched-calls.js';
import { recording } from './clients.js';

const shared = true;
const FIVE_AN_HOUR = { shared, limitForPeriod: 5, limitRefreshPeriod: '1h', timeoutDuration: 0 };
const STATEFUL = { shared, stateful: true, waitDuration: 0 };

describeWith('redis-server')('a command that fails while Redis is well', () => {
  const redis = useRedis();
  const spoil = (key) => redis.client.sadd(`${redis.prefix}:v1:${key}`, 'not ours');

  describe.each([
    ['circuitBreaker', CircuitBreaker, {}, '{breakers}:x:k'],
    ['rateLimiter', RateLimiter, {}, '{limiter:x}:k'],
    ['bulkhead', Bulkhead, {}, '{bulkhead:x:k}'],
    ['retry', Retry, STATEFUL, '{retry:x}:k'],
  ])('because the key of a %s has another type', (pattern, Policy, options, key) => {
    it('leaves that key to itself, the rest shared, and says so once', async () => {
      await spoil(key);
      const env = redis.replica();
      const events = eventsOf(env.store);
      const policy = new Policy('x', { shared, ...options }, env);
      for (let i = 0; i < 3; i++) expect(await granted(policy, 1, 'k')).toBe(1);
      await granted(new RateLimiter('l', FIVE_AN_HOUR, redis.replica()), 4);
      expect(await granted(new RateLimiter('l', FIVE_AN_HOUR, env), 5)).toBe(1);
      expect(events).toMatchObject([{ type: 'STORE_COMMAND_FAILED', pattern, instanceName: 'x' }]);
      expect(env.warnings).toEqual([expect.stringMatching(/WRONGTYPE.*delete it/)]);
      expect(env.warnings[0]).toContain(key);
    });

    it('refuses its calls if it is set to, until the key is gone', async () => {
      await spoil(key);
      const policy = new Policy('x', { shared, ...options, whenStoreUnavailable: 'refuse' }, redis.replica());
      const [spoilt, other] = await Promise.all(['k', 'other'].map((each) => granted(policy, 1, each)));
      expect([spoilt, other]).toEqual([0, 1]);
      const error = await rejectionOf(policy.execute(() => 'ran', { key: 'k' }));
      expect(error.cause ?? error).toMatchObject({ code: 'STORE_UNAVAILABLE' });
      await redis.client.del(`${redis.prefix}:v1:${key}`);
      await eventually(() => policy.execute(() => 'ran', { key: 'k' }));
    });
  });

  it('holds a limiter to its limit, asks rarely, and hands over what it spent', async () => {
    await spoil('{limiter:l}');
    const client = recording(redis.connect());
    const limiter = new RateLimiter('l', { ...FIVE_AN_HOUR, limitForPeriod: 50 }, redis.replica({}, client));
    let admitted = 0;
    for (let i = 0; i < 200; i++) admitted += await granted(limiter, 1);
    expect(admitted).toBe(50);
    expect(client.requests.length).toBeLessThan(20);
    await redis.client.del(`${redis.prefix}:v1:{limiter:l}`);
    await eventually(async () => expect(await redis.client.exists(`${redis.prefix}:v1:{limiter:l}`)).toBe(1));
    expect(await granted(new RateLimiter('l', { ...FIVE_AN_HOUR, limitForPeriod: 50 }, redis.replica()), 1)).toBe(0);
  });

  it('lets a breaker open on its own calls', async () => {
    await spoil('{breakers}:b');
    const breaker = new CircuitBreaker('b', { shared, slidingWindowSize: 2 }, redis.replica());
    for (let i = 0; i < 2; i++) await rejectionOf(breaker.execute(throwing('no')));
    expect(breaker.state).toBe('OPEN');
  });

  describe('because of an ACL', () => {
    /** The rules in the manual, and then `more`. */
    async function userWith(...more) {
      const manual = readFileSync(new URL('../../docs/redis.md', import.meta.url), 'utf8');
      const [, rules] = /^ACL SETUSER orders on >secret ~orders:\* ([^`]*)/m.exec(manual);
      const [username, password] = [redis.prefix, 'secret'];
      await redis.client.acl(
        'SETUSER',
        username,
        'on',
        `>${password}`,
        `~${redis.prefix}:*`,
        ...rules.trim().split(/\s+/),
        ...more,
      );
      return redis.replica({}, redis.connect({ username, password }));
    }

    it('does not happen with the permissions that the manual lists', async () => {
      const env = await userWith();
      const scripts = ['breaker', 'leases', 'permits', 'probe', 'retries'];
      const modules = await Promise.all(scripts.map((name) => import(`../../packages/redis/scripts/${name}.js`)));
      const sources = modules.flatMap(Object.values).map(({ source }) => source);
      const commands = new Set([...sources.join().matchAll(/redis\.p?call\('(\w+)'/g)].map(([, name]) => name));
      const { commands: allowed } = Object.fromEntries(
        (await redis.client.acl('GETUSER', redis.prefix)).flatMap((each, i, all) =>
          i % 2 ? [] : [[each, all[i + 1]]],
        ),
      );
      expect(allowed.split(' ')).toEqual(expect.arrayContaining([...commands].map((name) => `+${name.toLowerCase()}`)));
      for (const Policy of [CircuitBreaker, RateLimiter, Bulkhead]) await granted(new Policy('x', { shared }, env), 1);
      await rejectionOf(new Retry('x', STATEFUL, env).execute(throwing('no'), { key: 'k' }));
      await env.store.close();
      expect(env.warnings).toEqual([]);
    });

    it('without streams, keeps a limiter exact and still spreads transitions', async () => {
      const [first, second] = [await userWith('-@stream'), await userWith('-@stream')];
      const [a, b] = [first, second].map((each) => new CircuitBreaker('b', { shared }, each));
      await granted(b, 1);
      await eventually(() => expect(second.warnings).toEqual([expect.stringMatching(/log of transitions.*'ACL'/)]));
      a.transitionTo('FORCED_OPEN');
      await eventually(() => expect(b.state).toBe('FORCED_OPEN'));
      const counts = await Promise.all(
        [first, second].map((each) => granted(new RateLimiter('l', FIVE_AN_HOUR, each), 9)),
      );
      expect(counts.sort()).toEqual([0, 5]);
      expect([...first.warnings, ...second.warnings].join()).not.toContain('unavailable');
    });

    it.each(['-@scripting', 'resetkeys', '-set'])('that leaves nothing to share (%s), is an outage', async (rule) => {
      const env = await userWith(rule);
      expect(await granted(new RateLimiter('l', FIVE_AN_HOUR, env), 9)).toBe(5);
      expect(env.store.available).toBe(false);
      expect(env.warnings).toEqual([expect.stringMatching(/is unavailable.*'ACL'/)]);
    });
  });
});
