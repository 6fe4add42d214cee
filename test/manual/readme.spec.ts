import { execFile } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it, jest } from '@jest/globals';
import { scratchFolder } from '../nest/scratch-folder.js';
import { upstream } from '../nest/serve.js';
import { readmeExample, readPage } from './page.js';

jest.setTimeout(120_000);

const scratch = scratchFolder();
const tsx = createRequire(import.meta.url).resolve('tsx/cli');

const MAIN = `
import { NestFactory } from '@nestjs/core';
import { AppModule, Reviews } from './example.js';

const warnings = [];
const logger = { log() {}, warn: (text) => warnings.push(text), error: console.error };
const app = await NestFactory.createApplicationContext(AppModule, { logger });
const outcomes = [];
for (let film = 0; film < Number(process.argv[2]); film++) {
  outcomes.push(await app.get(Reviews).of(film).catch((error) => error.status ?? error.name));
}
await app.close();
console.log(JSON.stringify({ outcomes, warnings }));`;

/** Runs the example under tsx, which emits no decorator metadata. The server's last answer is repeated. */
async function runExample(answers, { calls = 1, edit = (code) => code, env = {} } = {}) {
  const { code, settings } = readmeExample();
  const files = {
    'example.ts': edit(code),
    [settings.file]: settings.code,
    'main.ts': MAIN,
    'tsconfig.json': JSON.stringify({ compilerOptions: { experimentalDecorators: true, target: 'es2023' } }),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(scratch, name), text);
  let requests = 0;
  const REVIEWS_URL = await upstream((_, response) => answers[Math.min(requests++, answers.length - 1)](response));
  // On a busy machine, a good answer could otherwise come too late.
  const patient = { RESILIENCE4J_TIMELIMITER_INSTANCES_REVIEWS_TIMEOUTDURATION: '1m' };
  const { stdout } = await promisify(execFile)(process.execPath, [tsx, 'main.ts', String(calls)], {
    cwd: scratch,
    env: { ...process.env, REVIEWS_URL, ...patient, ...env },
  });
  return { ...JSON.parse(stdout), requests };
}

const ok = (response) => response.end('["Superb"]');
const status = (code) => (response) => response.writeHead(code).end();
const reset = (response) => response.socket.resetAndDestroy();

describe("the README's example", () => {
  it('gives the reviews, and starts without a warning', async () => {
    expect(await runExample([ok])).toEqual({ outcomes: [['Superb']], requests: 1, warnings: [] });
  });

  it('retries a 503, and its listener hears of that', async () => {
    expect(await runExample([status(503), ok])).toEqual({
      outcomes: [['Superb']],
      requests: 2,
      warnings: ['Attempt 1 failed'],
    });
  });

  it('falls back in an outage, and sends nothing once 20 attempts have opened the breaker', async () => {
    expect(await runExample([status(503), reset], { calls: 6 })).toMatchObject({
      outcomes: Array(6).fill([]),
      requests: 20,
    });
  });

  it('falls back when the server hangs', async () => {
    const env = { RESILIENCE4J_TIMELIMITER_INSTANCES_REVIEWS_TIMEOUTDURATION: '50ms' };
    expect((await runExample([() => undefined], { env })).outcomes).toEqual([[]]);
  });

  it('leaves a 404 an error, and does not retry it', async () => {
    expect(await runExample([status(404)])).toEqual({ outcomes: [404], requests: 1, warnings: [] });
  });

  it('leaves a bug an error', async () => {
    const edit = (code) => code.replace('response.json()', 'response.jsno()');
    expect((await runExample([ok], { edit })).outcomes).toEqual(['TypeError']);
  });
});

it("the README's table lists every page of the manual", () => {
  const [, table] = readPage('README.md').split('## Manual');
  const pages = readdirSync(new URL('../../docs', import.meta.url)).filter((name) => name.endsWith('.md'));
  expect(pages.filter((page) => !table.includes(`(docs/${page})`))).toEqual([]);
});
