import { afterEach, expect } from '@jest/globals';
import { ExpressAdapter } from '@nestjs/platform-express';
import { Test } from '@nestjs/testing';
import {
  BulkheadRegistry,
  CircuitBreakerRegistry,
  RateLimiterRegistry,
  ResilienceModule,
  RetryRegistry,
  TimeLimiterRegistry,
} from 'nestjs-seawall';
import { ResilienceActuatorModule } from 'nestjs-seawall/actuator';
import { ManualClock } from 'nestjs-seawall/testing';
import { FastifyAdapter } from '../nest/fastify.js';

const ADAPTERS = { express: () => new ExpressAdapter(), fastify: () => new FastifyAdapter() };
export const PLATFORMS = Object.keys(ADAPTERS);

/** Opens after two failures. */
export const TOUCHY = { slidingWindowSize: 2, minimumNumberOfCalls: 2, waitDurationInOpenState: '10s' };

export const everyone = { canActivate: () => true };

const open = [];

afterEach(async () => {
  for (const app of open.splice(0)) await app.close();
});

/** Serves an actuator on loopback, on a manual clock. The application is closed after the test. */
export async function serve({
  actuator = { public: true },
  platform = 'express',
  metadata: { imports = [], ...metadata } = {},
  setUp = () => undefined,
  port = 0,
  forceCloseConnections = false,
  ...resilience
} = {}) {
  const clock = new ManualClock();
  const module = await Test.createTestingModule({
    ...metadata,
    imports: [
      ResilienceModule.forRoot({ file: [], env: {}, clock, ...resilience }),
      ResilienceActuatorModule.forRoot(actuator),
      ...imports,
    ],
  }).compile();
  const app = module.createNestApplication(ADAPTERS[platform](), { logger: false, forceCloseConnections });
  open.push(app);
  await setUp(app);
  await app.listen(port, '127.0.0.1');
  const origin = await app.getUrl();
  const request = (path, init?) => fetch(new URL(path, `${origin}/actuator/`), init);
  return {
    app,
    clock,
    origin,
    request,
    close: () => open.splice(open.indexOf(app), 1)[0].close(),
    async get(path) {
      const response = await request(path);
      expect(response.status).toBe(200);
      return response.json();
    },
    post: (path, body, headers = {}) =>
      request(path, {
        method: 'POST',
        body: JSON.stringify(body),
        headers: { 'content-type': 'application/json', ...headers },
      }),
    breakers: app.get(CircuitBreakerRegistry),
    retries: app.get(RetryRegistry),
    limiters: app.get(RateLimiterRegistry),
    timeLimiters: app.get(TimeLimiterRegistry),
    bulkheads: app.get(BulkheadRegistry),
  };
}

/** Makes `times` calls that throw, and swallows the errors. */
export async function fail(policy, times = 1, error = new Error('down')) {
  for (let i = 0; i < times; i++) await policy.execute(() => Promise.reject(error)).catch(() => undefined);
}

/** Starts a call that never ends by itself. */
export function hang(policy) {
  policy.execute(() => new Promise(() => undefined)).catch(() => undefined);
}

/** The messages of an event stream, each as `{ id, event, data }`. */
export async function* messagesOf(response) {
  let rest = '';
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const blocks = (rest + text).split('\n\n');
    rest = blocks.pop();
    for (const block of blocks) {
      const fields = Object.fromEntries(block.split('\n').map((line) => /^(\w+): (.*)$/.exec(line).slice(1)));
      yield { ...fields, data: JSON.parse(fields.data) };
    }
  }
}
