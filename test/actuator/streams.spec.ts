import { once } from 'node:events';
import { Agent, get as httpGet } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { eventually } from '../support/redis-server.js';
import { fail, messagesOf, PLATFORMS, serve, TOUCHY } from './serve.js';

const STREAM = 'streamcircuitbreakerevents';
const next = async (messages) => (await messages.next()).value;

/** Opens a stream, and reads the ping that it begins with. */
async function listen(request, path) {
  const messages = messagesOf(await request(path));
  expect((await next(messages)).event).toBe('ping');
  return messages;
}

/** Opens a stream on a connection of its own, and reads nothing. */
async function connect(origin) {
  const client = httpGet(`${origin}/actuator/${STREAM}`, { agent: new Agent({ keepAlive: true }) }).on(
    'error',
    () => undefined,
  );
  const [response] = await once(client, 'response');
  return response.pause().on('error', () => undefined);
}

/** Both sides of a stream that is not being read. */
async function stall({ app, origin }) {
  const [[, sent], received] = await Promise.all([once(app.getHttpServer(), 'request'), connect(origin)]);
  return { sent, received };
}

/** Some 30 MB of events, more than the system's own buffers take. */
async function flood(breakers) {
  const breaker = breakers.circuitBreaker('x'.repeat(10_000));
  for (let i = 0; i < 3000; i++) {
    breaker.onSuccess(1);
    if (i % 50 === 0) await new Promise(setImmediate);
  }
}

describe.each(PLATFORMS)('the event stream on %s', (platform) => {
  it('sends the events of a breaker that is created later, and a ping each second', async () => {
    const { request, clock, breakers } = await serve({ platform });
    const messages = await listen(request, STREAM);

    await fail(breakers.circuitBreaker('cast'));
    await clock.advance(1000);

    expect(await next(messages)).toMatchObject({
      id: 'cast',
      event: 'ERROR',
      data: { circuitBreakerName: 'cast', type: 'ERROR', errorMessage: 'Error: down', durationInMs: 0 },
    });
    expect((await next(messages)).event).toBe('ping');
  });

  it("keeps the application's CORS headers", async () => {
    const { request } = await serve({ platform, setUp: (app) => app.enableCors() });

    const { headers } = await request(STREAM, { headers: { origin: 'http://example.test' } });

    expect(headers.get('access-control-allow-origin')).toBe('*');
    expect(headers.get('content-type')).toBe('text/event-stream; charset=utf-8');
  });

  it('holds a bounded amount for a client that does not read, and tells it later how much it missed', async () => {
    const served = await serve({ platform });
    const { received, sent } = await stall(served);

    await flood(served.breakers);

    expect(sent.writableLength).toBeLessThan(1.1 * 2 ** 20);
    let text = '';
    received.on('data', (chunk) => (text += chunk)).resume();
    const dropped = await eventually(async () => {
      await served.clock.advance(1000);
      return Number(/event: dropped\ndata: {"count":(\d+)}/.exec(text)[1]);
    });
    expect(dropped + text.match(/^event: SUCCESS$/gm).length).toBe(3000);
  });

  it('does not hold up app.close(), even for a client that does not read', async () => {
    const served = await serve({ platform });
    const { sent } = await stall(served);
    await flood(served.breakers);
    const reader = await listen(served.request, `${STREAM}/quiet`);

    await served.close();

    expect(sent.destroyed).toBe(true);
    expect((await reader.next()).done).toBe(true);
  });

  it('refuses the 101st client, and takes one again when another has left', async () => {
    const { origin } = await serve({ platform });
    const responses = await Promise.all(Array.from({ length: 100 }, () => connect(origin)));

    expect(responses.map(({ statusCode }) => statusCode)).toEqual(Array(100).fill(200));
    expect((await connect(origin)).statusCode).toBe(503);
    responses[0].destroy();
    await eventually(async () => expect((await connect(origin)).statusCode).toBe(200));
  });
});

describe('the event stream', () => {
  it('can be narrowed to a name and a type, and comes with metrics in its Hystrix form', async () => {
    const { request, breakers } = await serve();
    const messages = await listen(request, `hystrix${STREAM}/cast/STATE_TRANSITION`);

    await fail(breakers.circuitBreaker('other', TOUCHY), 2);
    await fail(breakers.circuitBreaker('cast', TOUCHY), 2);

    expect((await next(messages)).data).toMatchObject({
      circuitBreakerRecentEvent: { circuitBreakerName: 'cast', stateTransition: 'CLOSED_TO_OPEN' },
      metrics: { failureRate: 100, numberOfFailedCalls: 2 },
      currentState: 'OPEN',
      failureRateThreshold: 50,
    });
  });

  it('lets no line break in a name start a message of its own', async () => {
    const { request, breakers } = await serve();
    const messages = await listen(request, STREAM);
    const name = 'a\n\nevent: RESET\r\n';

    await fail(breakers.circuitBreaker(name));

    expect(await next(messages)).toMatchObject({ event: 'ERROR', data: { circuitBreakerName: name } });
  });
});

describe("the dashboard's feed", () => {
  it('shows functions, classes and objects in a config by name only', async () => {
    class AuditListener {
      readonly password = 'hunter2';
      onError() {}
    }
    const { request, retries } = await serve();
    retries.retry('a', {
      waitDuration: '2s',
      retryExceptions: [RangeError, 503],
      resultPredicate: function isEmpty(result) {
        return result === 'hunter2';
      },
      listeners: [new AuditListener(), { password: 'hunter2', onError() {} }],
      budget: { ratio: 0.5 },
    });

    const { data } = await next(messagesOf(await request('dashboard/feed')));

    expect(JSON.stringify(data)).not.toContain('hunter2');
    expect(Object.fromEntries(data.instances[0].config.map(({ option, value }) => [option, value]))).toMatchObject({
      waitDuration: '2s',
      retryExceptions: 'RangeError, 503',
      resultPredicate: 'isEmpty',
      listeners: 'AuditListener, (object)',
      'budget.ratio': '0.5',
    });
  });

  it('sends a config again only when it has changed', async () => {
    const { request, clock, limiters } = await serve();
    const limiter = limiters.rateLimiter('a');
    const frames = messagesOf(await request('dashboard/feed'));

    await clock.advance(1000);
    limiter.changeLimitForPeriod(7);
    await clock.advance(1000);

    const limit = async () => (await next(frames)).data.instances[0].config?.[0].value;
    expect([await limit(), await limit(), await limit()]).toEqual(['50', undefined, '7']);
  });

  it('has 1,000 instances of a pattern at most, and says how many it left out', async () => {
    const { request, timeLimiters } = await serve();
    for (let i = 0; i < 1003; i++) timeLimiters.timeLimiter(`t${i}`);

    const { data } = await next(messagesOf(await request('dashboard/feed')));

    expect([data.instances.length, data.omitted]).toEqual([1000, 3]);
  });
});
