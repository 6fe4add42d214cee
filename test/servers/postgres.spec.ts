import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { describeWith } from '../support/system-package.js';
import { Postgres } from './postgres.js';

describeWith('postgres')('the PostgreSQL that tests start', () => {
  let server;
  beforeAll(async () => void (server = await Postgres.start()));
  afterAll(() => server?.stop());

  it('listens on loopback alone', async () => {
    expect(await server.query('SHOW listen_addresses')).toEqual([{ listen_addresses: '127.0.0.1' }]);
  });

  it('is gone after a crash, and comes back with what was committed', async () => {
    await server.query('CREATE TABLE kept AS SELECT 1 AS id');
    await server.crash();
    await expect(server.query('SELECT 1')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    await server.launch();
    expect(await server.query('SELECT id FROM kept')).toEqual([{ id: 1 }]);
  });
});
