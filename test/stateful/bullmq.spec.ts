import { afterEach, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Queue, Worker } from 'bullmq';
import { Recover, Retryable } from 'nestjs-seawall';
import { boot } from '../support/boot.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';

class PoisonError extends Error {}

describeWith('redis-server')('a stateful retry on a BullMQ queue', () => {
  const open = [];
  // Declared first, so that workers close before their connections.
  afterEach(async () => {
    await Promise.all(open.splice(0).map((each) => each.close()));
  });
  const redis = useRedis();
  const connection = () => redis.connect({ maxRetriesPerRequest: null });

  async function consume({ replicas, shared }) {
    const [orders, deadLetters] = ['orders', 'dead'].map((name) => new Queue(name, { connection: connection() }));
    const [attempts, deliveries] = [[], []];
    open.push(orders, deadLetters);

    @Injectable()
    class OrderConsumer {
      @Retryable({ stateful: true, key: (job) => job.id, maxAttempts: 3, waitDuration: 0, shared })
      async handle(job) {
        attempts.push(job.name);
        if (job.name === 'poison') throw new PoisonError('unreadable');
        if (job.name === 'flaky' && job.attemptsMade < 2) throw new Error('try again');
        return 'handled';
      }

      @Recover()
      async deadLetter(error: PoisonError, job) {
        await deadLetters.add(job.name, { reason: error.message });
        return 'dead-lettered';
      }
    }

    const consumers = [];
    for (let i = 0; i < replicas; i++) {
      const { app } = await boot([OrderConsumer], shared ? { store: redis.replica().store } : {});
      consumers.push(app.get(OrderConsumer));
    }
    // Every redelivery goes to the next replica, which a real broker would only do by chance.
    const deliver = (job) => (deliveries.push(job.name), consumers[job.attemptsMade % replicas].handle(job));
    open.push(new Worker('orders', deliver, { connection: connection(), concurrency: 3 }));
    await orders.addBulk(['first', 'poison', 'flaky', 'last'].map((name) => ({ name, opts: { attempts: 20 } })));
    await eventually(async () => expect(await orders.getCompletedCount()).toBe(4));
    return { attempts, deliveries, completed: await orders.getCompleted(), dead: await deadLetters.getWaiting() };
  }

  it.each([
    ['one application', { replicas: 1, shared: false }],
    ['three that share their counts', { replicas: 3, shared: true }],
  ])('dead-letters a poison message exactly once and handles the others, with %s', async (_title, fleet) => {
    const { attempts, deliveries, completed, dead } = await consume(fleet);
    expect(dead.map(({ name, data }) => [name, data])).toEqual([['poison', { reason: 'unreadable' }]]);
    expect(Object.fromEntries(completed.map((job) => [job.name, job.returnvalue]))).toEqual({
      first: 'handled',
      poison: 'dead-lettered',
      flaky: 'handled',
      last: 'handled',
    });
    expect(attempts.sort()).toEqual(['first', 'flaky', 'flaky', 'flaky', 'last', 'poison', 'poison', 'poison']);
    expect(deliveries.filter((name) => name === 'poison')).toHaveLength(4);
  });
});
