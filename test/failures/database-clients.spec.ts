import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import Database from 'libsql';
import { failureOf } from 'nestjs-seawall/core';
import pg from 'pg';
import { createClient } from 'redis';
import { EntityNotFoundError, QueryFailedError } from 'typeorm';
import { isDeadTransaction } from '../../packages/core/index.js';
import { useRedis } from '../support/redis-server.js';
import { rejectionOf, thrownBy } from '../support/watched-calls.js';
import { closedPort, HOST, useLoopback } from './loopback.js';

const listen = useLoopback();
const kindOf = async (call) => failureOf(await rejectionOf(call)).kind;

describe('with pg', () => {
  const connectTo = (port, options = {}) =>
    new pg.Client({ host: HOST, port, user: 'dummy', password: 'dummy', ssl: false, ...options }).connect();
  const onFirstMessage = (act) => listen(createServer((socket) => socket.once('data', () => act(socket))));

  /** The protocol's ErrorResponse: a tag, a length, and fields that each end in a zero. */
  function errorResponse(state) {
    const fields = Buffer.from(`SERROR\0C${state}\0Mm\0\0`);
    const head = Buffer.from('E\0\0\0\0');
    head.writeInt32BE(fields.length + 4, 1);
    return Buffer.concat([head, fields]);
  }

  it.each([
    ['40001', 'conflict'],
    ['57P03', 'unavailable'],
    ['23505', 'permanent'],
    ['2201B', 'permanent'],
    ['25P02', 'permanent'],
  ])('%s is %s, bare and through TypeORM', async (state, kind) => {
    const error = await rejectionOf(connectTo(await onFirstMessage((socket) => socket.end(errorResponse(state)))));
    for (const each of [error, new QueryFailedError('SELECT 1', [], error)]) {
      expect([failureOf(each).kind, isDeadTransaction(each)]).toEqual([kind, state === '25P02']);
    }
  });

  it('a dropped or refused connection is a network failure, and silence a timeout', async () => {
    expect(await kindOf(connectTo(await onFirstMessage((socket) => socket.end())))).toBe('network');
    expect(await kindOf(connectTo(await closedPort()))).toBe('network');
    expect(await kindOf(connectTo(await onFirstMessage(() => undefined), { connectionTimeoutMillis: 30 }))).toBe(
      'timeout',
    );
  });
});

it("TypeORM's missing entity is permanent", () => {
  expect(failureOf(new EntityNotFoundError('User', { id: 9 })).kind).toBe('permanent');
});

it('with libsql, a duplicate is permanent and a locked file a conflict', () => {
  const folder = mkdtempSync(join(tmpdir(), 'seawall-'));
  const [first, second] = [0, 1].map(() => new Database(join(folder, 'a.db'), { timeout: 0 }));
  try {
    first.exec('CREATE TABLE t (id INTEGER PRIMARY KEY); BEGIN; INSERT INTO t VALUES (1)');
    const kinds = [first, second].map((each) => failureOf(thrownBy(() => each.exec('INSERT INTO t VALUES (1)'))).kind);
    expect(kinds).toEqual(['permanent', 'conflict']);
  } finally {
    for (const each of [first, second]) each.close();
    rmSync(folder, { recursive: true });
  }
});

describe('with Redis', () => {
  const redis = useRedis();

  it("ioredis's errors are told apart", async () => {
    const client = redis.connect();
    await client.set('a', '1');
    expect(await kindOf(client.lpop('a'))).toBe('permanent');
    expect(await kindOf(client.eval("return redis.error_reply('READONLY replica')", 0))).toBe('unavailable');
    expect(await kindOf(redis.connect({ commandTimeout: 30, enableReadyCheck: false }).blpop('none', 0))).toBe(
      'timeout',
    );
    await client.quit();
    expect(await kindOf(client.get('a'))).toBe('network');
  });

  it("node-redis's errors are told apart", async () => {
    const client = await createClient({ socket: { host: HOST, port: redis.server.port } }).connect();
    try {
      await client.set('a', '1');
      expect(await kindOf(client.lPop('a'))).toBe('permanent');
      await client.watch('a');
      await redis.client.set('a', '2');
      expect(await kindOf(client.multi().get('a').exec())).toBe('conflict');
    } finally {
      client.destroy();
    }
    expect(await kindOf(client.get('a'))).toBe('network');
  });
});
