import { getMaxListeners, once } from 'node:events';
import { get as httpGet } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { BadGatewayException, Catch, Controller, Get, Param, UseGuards, ValidationPipe } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import { Context, Field, GraphQLModule, ObjectType, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { ExpressAdapter } from '@nestjs/platform-express';
import axios from 'axios';
import got from 'got';
import { Attempt, RequestSignal, Retryable, Signal } from 'nestjs-seawall';
import OpenAI from 'openai';
import { FastifyAdapter } from './fastify.js';
import { serve, upstream } from './serve.js';

const Deadline = () => RequestSignal({ deadlineHeader: 'x-timeout-ms' });
const within = (ms) => ({ headers: { 'x-timeout-ms': String(ms) } });
const GUARD_MS = 60;

const CLIENTS = {
  fetch: (url, signal) => fetch(url, { signal }),
  axios: (url, signal) => axios.get(url, { signal, proxy: false }),
  got: (url, signal) => got(url, { signal }),
  openai: (baseURL, signal) => new OpenAI({ apiKey: 'dummy', baseURL }).models.list({ signal }),
  async 'http-body'(url, signal) {
    const [response] = await once(httpGet(`${url}/begun`, { signal }), 'response');
    return text(response);
  },
  timers: (_, signal) => sleep(60_000, undefined, { signal }),
  wrapped: (url, signal) => CLIENTS.axios(url, signal).catch((cause) => Promise.reject(new Error('no', { cause }))),
};
class PaymentCanceledError extends Error {}
const failingWith = (errorFor) => (url, signal) =>
  CLIENTS.timers(url, signal)
    .catch((cause) => errorFor(cause))
    .then(Promise.reject.bind(Promise));
const OWN_ERRORS = {
  domain: failingWith((cause) => new PaymentCanceledError('outcome unknown', { cause })),
  cleanUp: failingWith((cause) => new AggregateError([cause, new Error('rollback failed')])),
  laterAbort: failingWith(() => CLIENTS.timers('', AbortSignal.abort())),
  chosen: (url, signal) =>
    CLIENTS.axios(url, signal).catch((cause) => Promise.reject(new BadGatewayException('no', { cause }))),
  bug: (url, signal) => CLIENTS.axios(url, signal).catch(() => undefined.length),
  otherAbort: (url) => CLIENTS.axios(url, AbortSignal.abort()),
};

async function serveReports(Adapter, setUp = {}) {
  const silent = await upstream(({ url }, response) => url === '/begun' && response.write('first'));
  const slowGuard = { canActivate: () => sleep(GUARD_MS, true) };

  @Controller()
  class Reports {
    @Get('via/:client')
    via(@Param('client') client: string, @Deadline() signal: AbortSignal) {
      return { ...CLIENTS, ...OWN_ERRORS }[client](silent, signal);
    }

    @Get('guarded')
    @UseGuards(slowGuard)
    @Retryable()
    async guarded(@Deadline() @Signal() _signal: AbortSignal, @Attempt() context?: object) {
      return { remainingMs: context.remainingMs };
    }

    @Get('plain')
    plain(@RequestSignal() signal: AbortSignal) {
      return { aborted: signal.aborted };
    }
  }

  return serve({ controllers: [Reports] }, { adapter: new Adapter(), ...setUp });
}

describe.each([
  ['Express', ExpressAdapter],
  ['Fastify', FastifyAdapter],
])('on %s', (_, Adapter) => {
  it('a deadline is answered with 504, whichever client was given the signal', async () => {
    const { get } = await serveReports(Adapter);
    for (const client in CLIENTS)
      expect([client, (await get(`/via/${client}`, within(20))).status]).toEqual([client, 504]);
  });

  it('so it is behind a catch-all filter, with httpExceptions', async () => {
    @Catch()
    class All extends BaseExceptionFilter {}
    const prepare = (app) => app.useGlobalFilters(new All(app.getHttpAdapter()));
    const { get } = await serveReports(Adapter, { prepare, options: { httpExceptions: true } });
    expect((await get('/via/axios', within(20))).status).toBe(504);
  });

  it("the application's own answers, bugs and aborts stay what they are", async () => {
    const { get } = await serveReports(Adapter);
    expect((await get('/via/chosen', within(20))).status).toBe(502);
    for (const own of ['bug', 'domain', 'cleanUp', 'laterAbort']) {
      expect([own, (await get(`/via/${own}`, within(20))).status]).toEqual([own, 500]);
    }
    expect((await get('/via/otherAbort', within(60_000))).status).toBe(500);
  });

  it('the time that guards take counts against the deadline', async () => {
    const { get } = await serveReports(Adapter);
    expect((await get('/guarded', within(60_000))).body.remainingMs).toBeLessThan(60_000 - GUARD_MS / 2);
    expect((await get('/guarded', within(GUARD_MS / 2))).status).toBe(504);
  });

  it('a ValidationPipe that transforms custom parameters leaves the signal alone', async () => {
    const pipe = new ValidationPipe({
      transform: true,
      validateCustomDecorators: true,
      // Like class-transformer, it constructs the declared type.
      transformerPackage: { plainToInstance: (Type, plain) => Object.assign(new Type(), plain) },
      validatorPackage: { validate: async () => [] },
    });
    const prepare = (app) => app.useGlobalPipes(pipe);
    const { get } = await serveReports(Adapter, { prepare });
    expect(await get('/plain')).toMatchObject({ status: 200, body: { aborted: false } });
  });
});

it('the fields of one GraphQL request share a signal, and Node sees no leak in that', async () => {
  const seen = { signals: new Set(), listeners: new Set() };
  @ObjectType()
  class Film {
    @Field(() => String)
    id: string;
  }
  @Resolver(() => Film)
  class Films {
    @Query(() => [Film])
    films() {
      return Array.from({ length: 30 }, (_, id) => ({ id }));
    }

    @ResolveField(() => String)
    title(@RequestSignal() signal: AbortSignal, @Context() { req }: object) {
      seen.signals.add(signal);
      seen.listeners.add(req.res.listenerCount('close'));
      return sleep(1, 'Alien', { signal });
    }
  }
  const imports = [GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true, include: [] })];
  const { get } = await serve({ imports, providers: [Films] });
  const { body } = await get('/graphql', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query: '{ films { title } }' }),
  });

  expect(body).toEqual({ data: { films: Array(30).fill({ title: 'Alien' }) } });
  expect([[...seen.signals].map(getMaxListeners), seen.listeners.size]).toEqual([[Infinity], 1]);
});
