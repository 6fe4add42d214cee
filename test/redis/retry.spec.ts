import { expect, it } from '@jest/globals';
import { Retry } from 'nestjs-seawall/core';
import { errorDistance } from '../../packages/core/index.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { rejectionOf, throwing } from '../support/watched-calls.js';
import { cuttable } from './clients.js';

class AppError extends Error {}
class PoisonError extends AppError {}

const deliver = (retry, key, error = new PoisonError('bad')) =>
  retry.execute(throwing(error), { key, recover: (last) => ({ recovered: last }) }).catch((thrown) => ({ thrown }));

describeWith('redis-server')('a shared stateful retry', () => {
  const redis = useRedis();
  const retryOn = (environment, options = {}) =>
    new Retry('r', { shared: true, stateful: true, maxAttempts: 2, waitDuration: 0, ...options }, environment);

  it("recovers on another replica with an error that matches as the original did, without the original's other fields", async () => {
    const cause = Object.assign(new Error('reset'), { code: 'ECONNRESET' });
    const original = Object.assign(new PoisonError('x'.repeat(5000), { cause }), { status: 503, token: 'secret' });
    await deliver(retryOn(redis.replica(), { maxAttempts: 1 }), 'm', original);
    const { recovered } = await deliver(retryOn(redis.replica()), 'm');
    for (const matcher of [PoisonError, AppError, Error, TypeError, 'AppError', 'ECONNRESET', 503, '4xx']) {
      expect(errorDistance(recovered, matcher)).toBe(errorDistance(original, matcher));
    }
    expect(recovered).toMatchObject({ name: 'PoisonError', message: 'x'.repeat(1000), cause: { message: 'reset' } });
    expect(recovered.token).toBeUndefined();
  });

  it.each(['text \ud800', 7, null])('brings a thrown %j across', async (value) => {
    await deliver(retryOn(redis.replica(), { maxAttempts: 1 }), 'm', value);
    expect(await deliver(retryOn(redis.replica()), 'm')).toEqual({ recovered: value });
  });

  it('leaves nothing in Redis once a message has succeeded', async () => {
    await deliver(retryOn(redis.replica()), ['m1', 'm2']);
    expect(await redis.client.dbsize()).toBe(3);
    expect(await retryOn(redis.replica()).execute(({ retryCount }) => retryCount, { key: ['m1', 'm2'] })).toBe(1);
    expect(await redis.client.dbsize()).toBe(0);
  });

  it("says so when the fleet's failing keys reach the cap, and has room again when one expires", async () => {
    const [a, b] = [{ stateTimeToLive: '1h' }, { stateTimeToLive: 1 }].map((each) =>
      retryOn(redis.replica(), { stateCapacity: 2, ...each }),
    );
    await deliver(b, 'brief');
    await deliver(a, 'm1');
    await eventually(async () => expect((await deliver(a, 'm2')).thrown).toBeInstanceOf(PoisonError));
    expect((await deliver(b, 'm3')).thrown).toMatchObject({ code: 'RETRY_STATE_FULL', cause: { message: 'bad' } });
    expect((await deliver(a, 'm1')).thrown).toBeInstanceOf(PoisonError);
  });

  it('adds the failures from an outage to those in Redis', async () => {
    const client = cuttable(redis.connect());
    const environment = redis.replica({}, client);
    const retry = retryOn(environment);
    await deliver(retry, 'm');
    client.cut();
    expect((await deliver(retry, 'm')).thrown).toBeInstanceOf(PoisonError);
    client.mend();
    await eventually(() => expect(environment.store.available).toBe(true));
    expect(await deliver(retry, 'm')).toMatchObject({ recovered: { message: 'bad' } });
  });

  it('sends a message back unprocessed and unrecovered when it is set to refuse', async () => {
    const client = cuttable(redis.connect());
    client.cut();
    const retry = retryOn(redis.replica({}, client), { whenStoreUnavailable: 'refuse' });
    expect(await deliver(retry, 'm')).toMatchObject({ thrown: { code: 'STORE_UNAVAILABLE' } });
  });

  it('warns once that a stateless retry has nothing to share', async () => {
    const environment = redis.replica();
    const retry = retryOn(environment, { stateful: false });
    await rejectionOf(retry.execute(throwing('no')));
    await retry.execute(() => 'ran');
    expect(environment.warnings).toEqual([expect.stringContaining('add stateful: true')]);
  });
});
