import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, it } from '@jest/globals';
import { openDatabase } from './database.js';
import { range } from './step.js';

const folder = mkdtempSync(join(tmpdir(), 'seawall-sigkill-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

it('loses and doubles nothing when killed in a write, in a scan, and on either side of a commit', () => {
  const path = join(folder, 'step.db');
  const script = fileURLToPath(new URL('killed-step.js', import.meta.url));
  const run = (...args) => spawnSync(process.execPath, [script, path, ...args], { encoding: 'utf8' });
  const { db, written, skipped, checkpoint } = openDatabase(path);

  let position = 0;
  for (const [point, times] of Object.entries({ write: 70, scan: 12, storeSkips: 2, save: 25, afterCommit: 25 })) {
    expect(run(point, String(times))).toMatchObject({ signal: 'SIGKILL', stderr: '' });
    expect(checkpoint.load().position).toBeGreaterThan(position);
    position = checkpoint.load().position;
  }

  expect(JSON.parse(run().stdout)).toMatchObject({ read: 1000, written: 980, writeSkips: 20 });
  expect(written()).toEqual(range(1000).filter((n) => n % 50 !== 7));
  expect(skipped()).toEqual(range(1000).filter((n) => n % 50 === 7));
  db.close();
}, 60_000);
