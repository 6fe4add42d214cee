import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, it } from '@jest/globals';
import Database from 'libsql';
import { ProgressBar } from '../../sample-app/src/import/progress-bar.js';
import { range } from './step.js';

const MAIN = fileURLToPath(new URL('../../sample-app/dist/import/main.js', import.meta.url));

const root = mkdtempSync(join(tmpdir(), 'seawall-import-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** Runs the built job, and presses Ctrl-C once its output has `stopAt`. */
async function runJob(folder, args, stopAt?) {
  const child = spawn(process.execPath, [MAIN, '--folder', join(root, folder), ...args]);
  let [output, errors] = ['', ''];
  child.stderr.on('data', (data) => (errors += data));
  child.stdout.on('data', (data) => {
    output += data;
    if (stopAt && output.includes(stopAt) && !child.killed) child.kill('SIGINT');
  });
  const [code] = await once(child, 'close');
  return { code, output, errors };
}

describe("the sample app's import job", () => {
  it('stops on Ctrl-C, resumes, and sums up the skips of both runs', async () => {
    const stopped = await runJob('resumed', ['--films', '2000'], '1 skipped');
    expect(stopped).toMatchObject({ code: 130, errors: '' });
    const [, line] = /Stopped after line (\d+)/.exec(stopped.output);

    const { code, output, errors } = await runJob('resumed', []);
    expect({ code, errors }).toEqual({ code: 0, errors: '' });
    expect(output).toContain(`Resuming after line ${line}.`);
    expect(output).toContain('100%  2000/2000, 6 skipped');
    expect(output).toContain('Imported 1954 films and left out 40 trailers');
    expect(output).toContain('Skipped 6 lines: 2 unreadable, 2 invalid, 2 refused by the database.');
    expect(output).toMatch(/line 123 +read .*\n +line 456 +process .* has no year\n +line 777 +write +UNIQUE/);

    const db = new Database(join(root, 'resumed', 'films.db'));
    const ids = db.prepare('SELECT id FROM films ORDER BY id').all();
    db.close();
    const isGood = (id) => id % 50 !== 0 && ![123, 456, 777].includes(id % 1000);
    expect(ids.map(({ id }) => id)).toEqual(range(2000, 1).filter(isGood));
  }, 90_000);

  it('does nothing more once it has finished, unless it is told to restart', async () => {
    await runJob('finished', ['--films', '10']);
    expect((await runJob('finished', [])).output).toMatch(/An earlier run has finished[^]*Imported 10 films/);
    expect((await runJob('finished', ['--restart', '--films', '20'])).output).toContain('Imported 20 films');
  }, 90_000);

  it('explains a bad argument', async () => {
    const { code, errors } = await runJob('unused', ['--films', 'many']);
    expect(code).toBe(2);
    expect(errors).toMatch(/--films takes a whole number.*'many'\nUsage:/);
  });
});

describe('its progress bar', () => {
  function draw(terminal) {
    const writes = [];
    const bar = new ProgressBar(100, { ...terminal, write: (text) => writes.push(text) });
    for (const done of range(100, 1)) bar.show(done, 0);
    bar.end();
    return writes;
  }

  it('redraws one line that fits the terminal', () => {
    expect(draw({ isTTY: true, columns: 40 }).slice(-2)).toEqual([
      '\r[############] 100%  100/100, 0 skipped\x1b[K',
      '\n',
    ]);
  });

  it('prints a plain line for each tenth anywhere else', () => {
    const writes = draw({});
    expect(writes).toHaveLength(11);
    expect(writes[5]).toBe('[###############---------------]  50%  50/100, 0 skipped\n');
  });
});
