import { once } from 'node:events';
import { connect } from 'node:net';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Post, Req } from '@nestjs/common';
import axios from 'axios';
import LegacyFormData from 'form-data';
import { ensureOk, Retryable } from 'nestjs-seawall';
import { compose, Retry, TimeLimiter } from 'nestjs-seawall/core';
import { serve } from '../nest/serve.js';
import { boot } from '../support/boot.js';
import { manualEnvironment } from '../support/manual-environment.js';
import { eventsOf, inTurn, rejectionOf } from '../support/watched-calls.js';
import { answering, quickRetry } from './loopback.js';

const CONTENT = 'x'.repeat(1000);
const nodeStream = () => Readable.from([Buffer.from(CONTENT)], { objectMode: false });
const webStream = () => new Blob([CONTENT]).stream();
const put = (url, body) => ensureOk(fetch(url, { method: 'PUT', body, duplex: 'half' }));
const viaAxios = (url, body) => axios.put(url, body, { proxy: false });
const down = new Error('down');

function form() {
  const data = new LegacyFormData();
  data.append('content', CONTENT);
  return data;
}

class Command {
  constructor(readonly input) {}
}

describe('once an attempt has read an argument that can be read only once', () => {
  it.each([
    ['a Node stream through fetch', nodeStream, put],
    ['a Node stream through axios', nodeStream, viaAxios],
    ['a web stream', webStream, put],
    ['form-data', form, viaAxios],
    [
      'a Request',
      (url) => new Request(url, { method: 'PUT', body: CONTENT }),
      (_, request) => ensureOk(fetch(request)),
    ],
    ['a field of options', () => ({ name: 'a', content: nodeStream() }), (url, { content }) => put(url, content)],
    ['a field of a command', () => new Command({ Body: webStream() }), (url, { input }) => put(url, input.Body)],
    ['an attachment', () => ({ files: [{}, { data: nodeStream() }] }), (url, { files }) => put(url, files[1].data)],
  ])('the retry gives up with its error: %s', async (_, make, send) => {
    const { url, received } = await answering(503, 200);
    const { retry, events } = quickRetry();
    expect((await rejectionOf(retry.decorate(send)(url, make(url)))).status).toBe(503);
    expect(received.map(({ body }) => body.includes(CONTENT))).toEqual([true]);
    expect(events).toMatchObject([{ type: 'ERROR', reason: 'oneShotArgument', attempt: 1 }]);
  });

  it('a decorated method says why, once', async () => {
    const { url } = await answering(503);
    @Injectable()
    class Files {
      @Retryable()
      async upload(content: Readable) {
        await put(url, content);
      }
    }
    const { app, logs } = await boot([Files]);
    for (let i = 0; i < 2; i++) expect((await rejectionOf(app.get(Files).upload(nodeStream()))).status).toBe(503);
    expect(logs.filter((line) => line.startsWith('warn'))).toEqual([
      expect.stringMatching(/'Files.upload' gave up.*read only once/),
    ]);
  });

  it('that also holds for a stream whose start was looked at before the call', async () => {
    const stream = new PassThrough().end(CONTENT);
    stream.unshift(stream.read(4));
    const { url, received } = await answering(503, 200);
    await rejectionOf(quickRetry().retry.decorate(viaAxios)(url, stream));
    expect(received.map(({ body }) => body)).toEqual([CONTENT]);
  });

  it('that also holds when an attempt which timed out reads it during the wait', async () => {
    const environment = manualEnvironment();
    const retry = new Retry('r', {}, environment);
    const events = eventsOf(retry);
    const slow = (stream) => environment.clock.sleep(1200).then(() => text(stream));
    const call = rejectionOf(compose(retry, new TimeLimiter('t', {}, environment)).decorate(slow)(nodeStream()));
    await environment.clock.advance(1500);
    expect((await call).code).toBe('TIME_LIMIT_EXCEEDED');
    expect(events).toMatchObject([{ type: 'RETRY' }, { type: 'ERROR', reason: 'oneShotArgument' }]);
  });

  it('a result that asks for a retry is returned whole', async () => {
    const { url } = await answering(503, 200);
    const send = (body) => fetch(url, { method: 'PUT', body, duplex: 'half' });
    const response = await quickRetry({ resultPredicate: ({ ok }) => !ok }).retry.decorate(send)(webStream());
    expect(await response.text()).toBe('answer 1');
  });
});

describe('an iterator as an argument', () => {
  function* numbers() {
    yield* [1, 2];
  }
  async function* later() {
    yield* numbers();
  }
  const all = (items) => Readable.from(items).toArray();

  it.each([
    ['a generator', numbers],
    ['an async generator', later],
    ["an array's iterator", () => [1, 2].values()],
    ['a frozen generator', () => Object.freeze(numbers())],
  ])('ends the retry once an attempt has read it: %s', async (_, make) => {
    const sent = [];
    const { retry, events } = quickRetry();
    const send = retry.decorate(async ({ items }) => {
      sent.push(await all(items));
      throw down;
    });
    expect([await rejectionOf(send({ items: make() })), sent]).toEqual([down, [[1, 2]]]);
    expect(events).toMatchObject([{ type: 'ERROR', reason: 'oneShotArgument' }]);
  });

  it.each([numbers, later])('stops nothing if only an earlier call has read from it', async (make) => {
    const [items, logIn, { retry }] = [make(), inTurn(down, 'token'), quickRetry()];
    await retry.decorate((each) => each.next())(items);
    expect(await retry.decorate((each) => logIn().then(() => all(each)))(items)).toEqual([2]);
    expect(Object.keys(items)).toEqual([]);
  });
});

describe('a retry goes on', () => {
  it.each([nodeStream, webStream])('with a stream that the failed attempt left unread', async (make) => {
    const logIn = inTurn(down, 'token');
    const send = (stream) => logIn().then(() => text(stream));
    expect(await quickRetry().retry.decorate(send)(make())).toBe(CONTENT);
  });

  it('with a Request that each attempt clones', async () => {
    const { url, received } = await answering(503, 200);
    const send = (request) => ensureOk(fetch(request.clone()));
    await quickRetry().retry.decorate(send)(new Request(url, { method: 'PUT', body: CONTENT }));
    expect(received.map(({ body }) => body)).toEqual([CONTENT, CONTENT]);
  });

  it('with a client whose connection is in use', async () => {
    const { server } = await answering(503);
    const client = { socket: connect(server.address().port, '127.0.0.1') };
    const outcome = inTurn(down, 'ok');
    const ask = ({ socket }) =>
      once(socket, 'data', void socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n')).then(outcome);
    expect(await quickRetry().retry.decorate(ask)(client)).toBe('ok');
  });

  it('with arguments that are circular, huge, or have getters that throw', async () => {
    const circular = { list: Array(100_000).fill({}) };
    circular.self = circular;
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    expect(await quickRetry().retry.decorate(inTurn(down, 'ok'))(circular, proxy, Buffer.alloc(1e6))).toBe('ok');
  });

  it("with a controller's request that was parsed before the call, or has no body", async () => {
    const outcome = inTurn(down, 'posted', down, 'got');
    @Controller()
    class Orders {
      @Post()
      @Retryable({ waitDuration: 0 })
      async post(@Req() request) {
        return [await outcome(), request.body];
      }

      @Get()
      @Retryable({ waitDuration: 0 })
      async get(@Req() request) {
        return [await text(request), await outcome()];
      }
    }
    const { get } = await serve({ controllers: [Orders] });
    const posted = await get('/', { method: 'POST', body: '{"a":1}', headers: { 'content-type': 'application/json' } });
    expect([posted.body, (await get('/')).body]).toEqual([
      ['posted', { a: 1 }],
      ['', 'got'],
    ]);
  });
});
