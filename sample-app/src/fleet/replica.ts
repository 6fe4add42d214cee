// The sample application as one of several replicas. A store and `shared: true` are all that it takes.
import { NestFactory } from '@nestjs/core';
import { Redis } from 'ioredis';
import { RedisStore } from 'nestjs-seawall/redis';
import { AppModule } from '../app.module.js';

const { REDIS_URL, CAST_URL } = process.env;
if (!REDIS_URL) throw new Error('Set REDIS_URL, or run `npm run demo:fleet`, which starts a Redis of its own.');

const redis = new Redis(REDIS_URL);
const store = new RedisStore(redis, { prefix: 'films', timeout: '2s' });
const config = {
  circuitBreaker: { instances: { cast: { shared: true } } },
  rateLimiter: { instances: { catalogue: { shared: true } } },
};

const app = await NestFactory.create(AppModule.register({ castUrl: CAST_URL, resilience: { store, config } }), {
  logger: ['error', 'fatal'],
});
await app.listen(0, '127.0.0.1');

// The demo that forked this process learns its address, and ends it by disconnecting.
process.send?.(await app.getUrl());
process.once('disconnect', () => void app.close().finally(() => redis.disconnect()));
