import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from '@jest/globals';
import { Body, Controller, Get, Injectable, Post, UseGuards } from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import { Adaptive, AdaptiveRegistry, Attempt, RequestSignal, Retryable, Signal } from 'nestjs-seawall';
import { hang, inTurn, settle } from '../support/watched-calls.js';
import { FastifyAdapter } from './fastify.js';
import { serve } from './serve.js';

const unavailable = Object.assign(new Error('unavailable'), { status: 503 });

async function until(condition) {
  while (!condition()) await settle();
}

async function serveFilms(Adapter) {
  const seen = { signals: [], failing: inTurn(unavailable), guarding: false };
  const outlastsClient = async (context) => {
    seen.guarding = true;
    await once(context.switchToHttp().getRequest().socket, 'close');
    return true;
  };

  @Injectable()
  class Cast {
    @Adaptive('cast')
    async run(work, @Signal() signal?: AbortSignal, @Attempt() context?: object) {
      return work(context, signal);
    }

    @Retryable({ waitDuration: '1m' })
    async retried(@Signal() _signal?: AbortSignal) {
      return seen.failing();
    }
  }

  @Controller()
  class Films {
    constructor(private readonly cast: Cast) {}

    @Post('waits')
    waits(@Body() _body, @RequestSignal() signal: AbortSignal) {
      seen.signals.push(signal);
      return this.cast.retried(signal);
    }

    @Post('answers')
    async answers(@Body() body, @RequestSignal() signal: AbortSignal) {
      seen.signals.push(signal);
      await settle();
      return { ...body, aborted: signal.aborted };
    }

    @Post('guarded')
    @UseGuards({ canActivate: outlastsClient })
    guarded(@RequestSignal() signal: AbortSignal) {
      seen.signals.push(signal);
    }

    @Get('time')
    time(@RequestSignal({ deadlineHeader: 'X-Timeout-Ms' }) signal: AbortSignal) {
      return this.cast.run(({ remainingMs }) => ({ remainingMs }), signal);
    }

    @Get('grpc-time')
    grpcTime(@RequestSignal({ deadlineHeader: 'grpc-timeout' }) signal: AbortSignal) {
      return this.cast.run(({ remainingMs }) => ({ remainingMs }), signal);
    }

    @Get('hangs')
    hangs(@RequestSignal({ deadlineHeader: 'x-timeout-ms' }) signal: AbortSignal) {
      return this.cast.run(hang, signal);
    }

    @Get('fails')
    fails() {
      return this.cast.run(seen.failing);
    }
  }

  const options = {
    env: { RESILIENCE_ADAPTIVE_INSTANCES_CAST_DEADLINE: '1h', RESILIENCE_ADAPTIVE_INSTANCES_CAST_QUEUECAPACITY: '0' },
  };
  const served = await serve({ controllers: [Films], providers: [Cast] }, { adapter: new Adapter(), options });
  const post = (path) => {
    const socket = connect(new URL(served.url).port, '127.0.0.1');
    socket.write(`POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 2\r\n\r\n{}`);
    return socket;
  };
  return { ...served, seen, post };
}

describe.each([
  ['Express', ExpressAdapter],
  ['Fastify', FastifyAdapter],
])('on %s', (_, Adapter) => {
  it('a client that leaves ends the waits of its calls, and nothing more is tried', async () => {
    const { seen, post, clock } = await serveFilms(Adapter);
    const socket = post('/waits');
    await until(() => clock.pendingTimers === 1);
    socket.destroy();
    await until(() => clock.pendingTimers === 0);
    await clock.advance(120_000);
    expect([seen.signals[0].reason.name, seen.failing.runs]).toEqual(['AbortError', 1]);
  });

  it('a client that left during a guard has aborted the signal already', async () => {
    const { seen, post } = await serveFilms(Adapter);
    const socket = post('/guarded');
    await until(() => seen.guarding);
    socket.destroy();
    await until(() => seen.signals.length > 0);
    expect(seen.signals[0].aborted).toBe(true);
  });

  it('a request with a body that is answered never aborts', async () => {
    const { seen, get, app } = await serveFilms(Adapter);
    const { body } = await get('/answers', {
      method: 'POST',
      body: '{"a":1}',
      headers: { 'content-type': 'application/json' },
    });
    await app.close();
    expect([body, seen.signals[0].aborted]).toEqual([{ a: 1, aborted: false }, false]);
  });

  it('a header can shorten the deadline, and neither lengthen nor break it', async () => {
    const { get } = await serveFilms(Adapter);
    const minutesWith = async (path, headers) => Math.ceil((await get(path, { headers })).body.remainingMs / 60_000);
    expect(await minutesWith('/time', { 'x-timeout-ms': '120000' })).toBe(2);
    expect(await minutesWith('/grpc-time', { 'grpc-timeout': '3M' })).toBe(3);
    for (const value of ['9999999999', '0', '-5', 'soon', '1e3']) {
      expect(await minutesWith('/time', { 'x-timeout-ms': value })).toBe(60);
    }
    expect((await get('/hangs', { headers: { 'x-timeout-ms': '20' } })).status).toBe(504);
  });

  it('a shed call is answered with 503 and Retry-After, and the change of state is logged', async () => {
    const { get, app, logs } = await serveFilms(Adapter);
    const adaptive = app.get(AdaptiveRegistry).adaptive('cast');
    while (adaptive.state !== 'DOWN') await get('/fails');
    const { status, headers } = await get('/fails');
    expect([status, headers.get('retry-after')]).toEqual([503, '36']);
    expect(logs).toContainEqual(expect.stringContaining("warn: Adaptive 'cast' went from HEALTHY to DOWN"));
  });
});

it.each(['x-timeout', { header: 'x-timeout' }, { deadlineHeader: 'x timeout' }])(
  '@RequestSignal(%j), which would read no header, is refused',
  (options) => expect(() => RequestSignal(options)).toThrow(/^@RequestSignal\(\) takes .*deadlineHeader/),
);
