import { afterAll, afterEach, beforeAll, beforeEach, expect, it } from '@jest/globals';
import { Controller, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Ctx, EventPattern, Payload, Transport } from '@nestjs/microservices';
import amqp from 'amqplib';
import { CircuitBreaker, CircuitBreakerRegistry, Recover, ResilienceModule, Retryable } from 'nestjs-seawall';
import { CircuitBreaker as Breaker, compose, Retry } from 'nestjs-seawall/core';
import { eventually } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { RabbitMq } from './rabbitmq.js';

const WAIT = 100;
const QUORUM = { 'x-queue-type': 'quorum', 'x-delivery-limit': 10 };

describeWith('rabbitmq-server')('a stateful retry on RabbitMQ', () => {
  let broker, connection, channel, queue;
  let queues = 0;
  const apps = [];
  beforeAll(async () => {
    broker = await RabbitMq.start();
    connection = await amqp.connect(broker.url);
    channel = await connection.createConfirmChannel();
  }, 330_000);
  afterAll(async () => {
    await connection?.close().catch(() => undefined);
    await broker?.stop();
  });
  beforeEach(() => void (queue = `orders-${++queues}`));
  const closeApps = () => Promise.all(apps.splice(0).map((app) => app.close()));
  afterEach(closeApps);

  async function publish(...ids) {
    for (const id of ids) channel.sendToQueue(queue, Buffer.from(JSON.stringify({ pattern: 'order', data: { id } })));
    await channel.waitForConfirms();
  }

  /** Closing the consumers returns what they have not acknowledged. */
  async function expectLeftInQueue(messageCount) {
    await closeApps();
    await eventually(async () =>
      expect(await channel.checkQueue(queue)).toMatchObject({ consumerCount: 0, messageCount }),
    );
  }

  /** The set-up of docs/stateful-retry.md, or without `settles` a handler that only throws. */
  async function consume({
    ship = (_id) => undefined,
    park = (_id) => undefined,
    settles = true,
    waitDuration = WAIT,
    ...options
  } = {}) {
    const seen = { deliveries: [], shipped: [], parked: [], ended: 0, acknowledged: 0 };

    @Injectable()
    class Orders {
      @Retryable({ stateful: true, key: (order) => order.id, maxAttempts: 3, waitDuration })
      @CircuitBreaker({ name: 'shipping', waitDurationInOpenState: 1500 })
      async handle({ id }) {
        ship(id);
        seen.shipped.push(id);
      }

      @Recover()
      async giveUp(error: Error, { id }) {
        park(id);
        seen.parked.push([id, error.message]);
      }
    }

    @Controller()
    class OrdersController {
      constructor(private readonly orders: Orders) {}

      @EventPattern('order')
      async onOrder(@Payload() order, @Ctx() context) {
        seen.deliveries.push({ id: order.id, at: performance.now() });
        const [channel, message] = [context.getChannelRef(), context.getMessage()];
        try {
          await this.orders.handle(order);
        } catch (error) {
          if (!settles) throw error;
          return channel.nack(message, false, true);
        } finally {
          seen.ended++;
        }
        channel.ack(message);
        seen.acknowledged++;
      }
    }

    @Module({
      imports: [ResilienceModule.forRoot({ file: [], env: {} })],
      controllers: [OrdersController],
      providers: [Orders],
    })
    class AppModule {}

    const app = await NestFactory.createMicroservice(AppModule, {
      transport: Transport.RMQ,
      logger: false,
      options: { urls: [broker.url], queue, noAck: false, prefetchCount: 10, ...options },
    });
    apps.push(app);
    await app.listen();
    return { seen, breaker: app.get(CircuitBreakerRegistry).circuitBreaker('shipping') };
  }

  function failing(times, message = 'down') {
    return () => {
      if (times-- > 0) throw new Error(message);
    };
  }

  it('gives a poison message to the fallback once, and handles the others', async () => {
    const faults = { poison: failing(Infinity, 'unreadable'), flaky: failing(2) };
    const { seen } = await consume({ ship: (id) => faults[id]?.() });
    await publish('first', 'poison', 'flaky', 'last');
    await eventually(() => expect(seen.acknowledged).toBe(4));
    expect([seen.shipped, seen.parked]).toEqual([['first', 'last', 'flaky'], [['poison', 'unreadable']]]);
    expect(seen.deliveries.filter(({ id }) => id === 'poison')).toHaveLength(4);
    await expectLeftInQueue(0);
  });

  it.each([WAIT, 0])(
    "stays within a quorum queue's limit while a breaker is open, with a wait of %i",
    async (waitDuration) => {
      const { seen, breaker } = await consume({ waitDuration, queueOptions: { arguments: QUORUM } });
      breaker.transitionTo('OPEN');
      await publish('order');
      await eventually(() => expect(seen.shipped).toEqual(['order']));
      expect(seen.deliveries.length).toBeLessThanOrEqual(3);
    },
  );

  it('waits each time that the fallback throws', async () => {
    const { seen } = await consume({ ship: failing(Infinity), park: failing(3), queueOptions: { arguments: QUORUM } });
    await publish('poison');
    await eventually(() => expect(seen.parked).toEqual([['poison', 'down']]));
    const recoveries = seen.deliveries.slice(3);
    expect(recoveries).toHaveLength(4);
    expect(recoveries.at(-1).at - recoveries[0].at).toBeGreaterThan(3 * (WAIT - 5));
  });

  it('leaves a waiting message in the queue when the application closes', async () => {
    const { seen } = await consume({ ship: failing(Infinity), waitDuration: 3_600_000 });
    await publish('order');
    await eventually(() => expect(seen.deliveries).toHaveLength(1));
    await expectLeftInQueue(1);
    expect(seen.parked).toEqual([]);
  });

  it.each([
    ['is lost', { noAck: true }, 0],
    ['stays unacknowledged with noAck: false', {}, 1],
    ['is dropped by nackOnInternalError', { nackOnInternalError: true }, 0],
  ])('is not enough by itself: a message whose handler throws %s', async (_what, options, left) => {
    const { seen } = await consume({ ship: failing(Infinity), settles: false, ...options });
    await publish('order');
    await eventually(() => expect(seen.ended).toBe(1));
    await expectLeftInQueue(left);
    expect(seen.deliveries).toHaveLength(1);
  });

  it('has an open breaker hold messages back in a composition, when their ids are given as lists', async () => {
    const breaker = new Breaker('shipping', { waitDurationInOpenState: 500 });
    const policy = compose(new Retry('orders', { stateful: true, waitDuration: WAIT }), breaker);
    const states = [];
    await channel.assertQueue(queue);
    await publish('a', 'b');
    breaker.transitionTo('OPEN');
    await channel.consume(queue, (message) =>
      policy
        .execute(() => states.push(breaker.state), { key: [JSON.parse(message.content).data.id] })
        .then(
          () => channel.ack(message),
          () => channel.nack(message),
        ),
    );
    await eventually(() => expect(states).toEqual(['HALF_OPEN', 'HALF_OPEN']));
  });
});
