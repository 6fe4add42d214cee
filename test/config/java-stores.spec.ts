import { once } from 'node:events';
import { createServer } from 'node:net';
import { beforeAll, expect, it } from '@jest/globals';
import { Metadata } from '@grpc/grpc-js';
import { NotFoundException } from '@nestjs/common';
import { Redis, ReplyError } from 'ioredis';
import { TimeLimitExceededError } from 'nestjs-seawall/core';
import pg from 'pg';
import { EntityNotFoundError, OptimisticLockVersionMismatchError, QueryFailedError } from 'typeorm';
import { matchesAny } from '../../packages/core/index.js';
import { rejectionOf } from '../support/watched-calls.js';
import { load, pay } from './project.js';

const host = '127.0.0.1';
const withState = (code) => Object.assign(new pg.DatabaseError('m', 0, 'error'), { severity: 'ERROR', code });

let thrown;

beforeAll(async () => {
  const server = createServer((socket) => socket.on('error', () => undefined).once('data', () => socket.end()));
  await once(server.listen(0, host), 'listening');
  const { port } = server.address();
  const connect = () => rejectionOf(new pg.Client({ host, port, user: 'dummy', ssl: false }).connect());
  const redis = new Redis({ host, port, retryStrategy: () => null }).on('error', () => undefined);
  thrown = {
    sqlDropped: await connect(),
    sqlStarting: withState('57P03'),
    sqlTimeout: withState('57014'),
    deadlock: new QueryFailedError('UPDATE', [], withState('40P01')),
    duplicate: new QueryFailedError('INSERT', [], withState('23505')),
    foreignKey: withState('23503'),
    badSyntax: withState('42601'),
    stale: new OptimisticLockVersionMismatchError('Order', 1, 2),
    missing: new EntityNotFoundError('Order', { id: 9 }),
    redisDropped: await rejectionOf(redis.get('a')),
    redisTimeout: new Error('Command timed out'),
    redisReply: new ReplyError('WRONGTYPE not a list'),
    grpc: Object.assign(new Error('5 NOT_FOUND: d'), { code: 5, details: 'd', metadata: new Metadata() }),
    status404: new NotFoundException(),
    ourTimeout: new TimeLimitExceededError('pay', 1),
    bug: new TypeError('x is not a function'),
  };
  await once(server.close(), 'close');
  thrown.refused = await connect();
});

const SQL_DOWN = ['sqlDropped', 'sqlStarting', 'refused'];
const SQL_TRANSIENT = [...SQL_DOWN, 'sqlTimeout', 'deadlock', 'stale'];
const SQL_PERMANENT = ['duplicate', 'foreignKey', 'badSyntax', 'missing'];
const REDIS = ['redisDropped', 'redisTimeout', 'redisReply'];
const DAO = 'org.springframework.dao';

it.each([
  ['java.sql.SQLException', [...SQL_TRANSIENT, ...SQL_PERMANENT]],
  ['java.sql.SQLTransientException', SQL_TRANSIENT],
  ['java.sql.SQLTransientConnectionException', SQL_DOWN],
  ['java.sql.SQLTimeoutException', ['sqlTimeout']],
  ['java.sql.SQLIntegrityConstraintViolationException', ['duplicate', 'foreignKey']],
  [`${DAO}.DataAccessException`, [...SQL_TRANSIENT, ...SQL_PERMANENT, ...REDIS]],
  [`${DAO}.TransientDataAccessException`, [...SQL_TRANSIENT, 'redisDropped', 'redisTimeout']],
  [`${DAO}.NonTransientDataAccessException`, [...SQL_PERMANENT, 'redisReply']],
  [`${DAO}.DataAccessResourceFailureException`, [...SQL_DOWN, 'redisDropped']],
  [`${DAO}.QueryTimeoutException`, ['sqlTimeout', 'redisTimeout']],
  [`${DAO}.ConcurrencyFailureException`, ['deadlock', 'stale']],
  [`${DAO}.CannotAcquireLockException`, ['deadlock']],
  [`${DAO}.OptimisticLockingFailureException`, ['stale']],
  [`${DAO}.DataIntegrityViolationException`, ['duplicate', 'foreignKey']],
  [`${DAO}.EmptyResultDataAccessException`, ['missing']],
  ['DuplicateKeyException', ['duplicate']],
  ['org.springframework.jdbc.CannotGetJdbcConnectionException', SQL_DOWN],
  ['org.springframework.jdbc.BadSqlGrammarException', ['badSyntax']],
  ['org.springframework.data.redis.RedisConnectionFailureException', ['redisDropped', 'refused']],
  ['io.lettuce.core.RedisException', [...REDIS, 'refused']],
  ['io.lettuce.core.RedisCommandTimeoutException', ['redisTimeout']],
  ['io.lettuce.core.RedisCommandExecutionException', ['redisReply']],
  ['io.grpc.StatusRuntimeException', ['grpc']],
])("%s means the errors of Node's drivers", (name, expected) => {
  const { retry, warnings } = load(pay('retry', `retryExceptions: ${name}`));
  const matched = Object.keys(thrown).filter((key) => matchesAny(thrown[key], retry('pay').retryExceptions));
  expect([new Set(matched), warnings]).toEqual([new Set(expected), []]);
});
