import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Retryable, RetryRegistry } from 'nestjs-seawall';
import pg from 'pg';
import { DataSource } from 'typeorm';
import {
  addTransactionalDataSource,
  initializeTransactionalContext,
  StorageDriver,
  Transactional,
} from 'typeorm-transactional';
import { boot } from '../support/boot.js';
import { describeWith } from '../support/system-package.js';
import { eventsOf, rejectionOf } from '../support/watched-calls.js';
import { Postgres } from './postgres.js';

describeWith('postgres')('a retry and @Transactional(), after a real deadlock', () => {
  let server, source;

  beforeAll(async () => {
    server = await Postgres.start();
    await server.query('CREATE TABLE accounts (id int PRIMARY KEY); INSERT INTO accounts VALUES (1), (2)');
    initializeTransactionalContext({ storageDriver: StorageDriver.ASYNC_LOCAL_STORAGE });
    source = addTransactionalDataSource(
      await new DataSource({ type: 'postgres', url: server.url, driver: pg }).initialize(),
    );
  });

  afterAll(async () => {
    await source?.destroy();
    await server?.stop();
  });

  const lock = (id) => `SELECT FROM accounts WHERE id = ${id} FOR UPDATE`;

  /** Locks both rows. The first time, a rival locks them the other way round, and is slower to notice. */
  function deadlockingOnce() {
    let runs = 0;
    return async () => {
      await source.manager.query(`SET LOCAL deadlock_timeout = '200ms'; ${lock(1)}`);
      if (runs++ === 0) {
        const rival = new pg.Client(server.url);
        await rival.connect();
        await rival.query(`SET deadlock_timeout = '1min'; BEGIN; ${lock(2)}`);
        void rival.query(lock(1)).finally(() => rival.end());
        while ((await server.query('SELECT FROM pg_locks WHERE NOT granted')).length === 0);
      }
      await source.manager.query(lock(2));
      return runs;
    };
  }

  it.each([{}, { retryFor: ['conflict'] }])(
    'in the wrong order, with %j, throws the deadlock and says so once',
    async (options) => {
      @Injectable()
      class Accounts {
        @Transactional()
        @Retryable({ name: 'transfer', waitDuration: 0, maxAttempts: 5, ...options })
        async transfer(work) {
          return work();
        }
      }
      const { app, logs } = await boot([Accounts]);
      const events = eventsOf(app.get(RetryRegistry).retry('transfer'));

      for (let call = 0; call < 2; call++) {
        expect((await rejectionOf(app.get(Accounts).transfer(deadlockingOnce()))).code).toBe('40P01');
      }

      expect(events[1]).toMatchObject({
        type: 'ERROR',
        reason: 'deadTransaction',
        attempt: 2,
        error: { code: '40P01' },
      });
      expect(logs.filter((line) => line.includes('put @Retryable() above @Transactional()'))).toHaveLength(1);
    },
  );

  it('in the order that the warning names, succeeds in a new transaction', async () => {
    @Injectable()
    class Accounts {
      @Retryable({ retryFor: ['conflict'], waitDuration: 0 })
      @Transactional()
      async transfer(work) {
        return work();
      }
    }
    const { app } = await boot([Accounts]);

    expect(await app.get(Accounts).transfer(deadlockingOnce())).toBe(2);
  });
});
