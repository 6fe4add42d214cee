import { createServer } from 'node:net';
import { promisify } from 'node:util';
import { Client, credentials, Metadata, Server, ServerCredentials, status } from '@grpc/grpc-js';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Module, NotFoundException } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, MessagePattern, RpcException, Transport } from '@nestjs/microservices';
import { connect } from 'amqplib';
import { Kafka, logLevel } from 'kafkajs';
import { failureOf } from 'nestjs-seawall/core';
import { firstValueFrom } from 'rxjs';
import { wasNeverSent } from '../../packages/core/index.js';
import { rejectionOf } from '../support/watched-calls.js';
import { isRecorded, isRetried } from './judging.js';
import { closedPort, HOST, useLoopback } from './loopback.js';

const listen = useLoopback();
const dropping = () => listen(createServer((socket) => socket.once('data', () => socket.end())));

describe('with grpc-js', () => {
  const encode = (value) => Buffer.from(JSON.stringify(value));
  const decode = (bytes) => JSON.parse(bytes.toString());
  const server = new Server();
  let port;

  beforeAll(async () => {
    const handle = ({ request: { code, pushback } }, answer) => {
      const metadata = new Metadata();
      if (pushback) metadata.set('grpc-retry-pushback-ms', pushback);
      if (code) answer({ code, details: 'd', metadata });
    };
    server.register('/test/fail', handle, encode, decode, 'unary');
    port = await promisify(server.bindAsync.bind(server))(`${HOST}:0`, ServerCredentials.createInsecure());
  });
  afterAll(() => server.forceShutdown());

  async function errorFor(request, { at = port, ...options } = {}) {
    const settings = { 'grpc.enable_retries': 0, 'grpc.enable_http_proxy': 0 };
    const client = new Client(`ipv4:${HOST}:${at}`, credentials.createInsecure(), settings);
    const error = await new Promise((resolve) =>
      client.makeUnaryRequest('/test/fail', encode, decode, request, options, resolve),
    );
    client.close();
    return error;
  }

  it.each([
    ['NOT_FOUND', 'permanent', false],
    ['FAILED_PRECONDITION', 'permanent', false],
    ['UNAVAILABLE', 'unavailable', true],
    ['RESOURCE_EXHAUSTED', 'throttled', true],
    ['ABORTED', 'conflict', true],
    ['UNKNOWN', 'unknown', true],
  ])('%s is %s, and matches its name', async (name, kind, byDefault) => {
    const error = await errorFor({ code: status[name] });
    expect([failureOf(error), await isRetried(error), await isRecorded(error)]).toEqual([
      { kind },
      byDefault,
      byDefault,
    ]);
    expect(await isRetried(error, { retryFor: [name] })).toBe(true);
  });

  it('a pushback is a wait, or a request for no retry', async () => {
    const pushed = (pushback) => errorFor({ code: status.UNAVAILABLE, pushback });
    expect(failureOf(await pushed('1200'))).toEqual({ kind: 'unavailable', retryAfterMs: 1200 });
    expect([await isRetried(await pushed('-1')), await isRecorded(await pushed('-1'))]).toEqual([false, true]);
  });

  it('a passed deadline is a timeout', async () => {
    expect(failureOf(await errorFor({}, { deadline: Date.now() + 30 })).kind).toBe('timeout');
  });

  it('a call with no connection was never sent', async () => {
    const error = await errorFor({}, { at: await closedPort() });
    expect([failureOf(error).kind, wasNeverSent(error)]).toEqual(['unavailable', true]);
  });
});

describe("with Nest's ClientProxy", () => {
  @Controller()
  class Orders {
    @MessagePattern('status')
    withStatus() {
      throw new RpcException({ statusCode: 404, message: 'no such order' });
    }

    @MessagePattern('http')
    http() {
      throw new NotFoundException();
    }
  }

  @Module({ controllers: [Orders] })
  class OrdersModule {}

  let app, port;

  beforeAll(async () => {
    port = await closedPort();
    app = await NestFactory.createMicroservice(OrdersModule, {
      transport: Transport.TCP,
      options: { host: HOST, port },
      logger: false,
    });
    await app.listen();
  });
  afterAll(() => app.close());

  async function failureFor(pattern, at = port) {
    const client = ClientProxyFactory.create({ transport: Transport.TCP, options: { host: HOST, port: at } });
    const error = await rejectionOf(firstValueFrom(client.send(pattern, {})));
    client.close();
    return failureOf(error);
  }

  it.each([
    ['status', { kind: 'permanent', status: 404 }],
    ['missing', { kind: 'permanent' }],
    ['http', { kind: 'unknown' }],
  ])("the pattern '%s' fails as %j", async (pattern, failure) => expect(await failureFor(pattern)).toEqual(failure));

  it('a dropped connection is a network failure', async () => {
    expect(await failureFor('status', await dropping())).toEqual({ kind: 'network' });
  });
});

describe.each([
  [
    'KafkaJS',
    (port) =>
      new Kafka({
        brokers: [`${HOST}:${port}`],
        connectionTimeout: 20_000,
        retry: { retries: 0 },
        logLevel: logLevel.NOTHING,
      })
        .admin()
        .connect(),
  ],
  ['amqplib', (port) => connect(`amqp://dummy:dummy@${HOST}:${port}`)],
])('with %s', (_client, open) => {
  it.each([
    ['drops', dropping],
    ['refuses', closedPort],
  ])('a broker that %s the connection is a network failure', async (_what, start) => {
    expect(failureOf(await rejectionOf(open(await start()))).kind).toBe('network');
  });
});
