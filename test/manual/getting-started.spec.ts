import { mkdir, rm, symlink, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { closedPort } from '../failures/loopback.js';
import { checkout, copyCheckout, INSTALL_TIMEOUT, makeWorkbench, run } from '../packaging/workbench.js';
import { blocksOf, readmeExample, readPage } from './page.js';
import { Reader } from './reader.js';

jest.setTimeout(INSTALL_TIMEOUT);

let workbench;
let reader;
const at = (...path) => join(workbench, ...path);

/** What the page asks a reader to have: the tarball in the current folder, and the Nest CLI. */
async function prepareWorkbench() {
  await copyCheckout(at('source'));
  await symlink(join(checkout, 'node_modules'), at('source/node_modules'));
  await Promise.all([mkdir(at('home')), mkdir(at('bin'))]);
  await run(at('source'), 'npm', 'pack', '--pack-destination', at('home'));
  await symlink(join(checkout, 'node_modules/.bin/nest'), at('bin/nest'));
}

function environment(port) {
  // Without the checkout's own tools, which `npm test` has put on the path.
  const path = process.env.PATH.split(delimiter).filter((folder) => !folder.endsWith(join('node_modules', '.bin')));
  return {
    ...process.env,
    PATH: [at('bin'), ...path].join(delimiter),
    PORT: String(port),
    NO_COLOR: '1',
    npm_config_loglevel: 'warn',
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    // So that npx fails if the package has no command, and does not look for one in the registry.
    npm_config_yes: 'false',
  };
}

beforeAll(async () => {
  workbench = await makeWorkbench();
  await prepareWorkbench();
  const [app, upstream] = await Promise.all([closedPort(), closedPort()]);
  const page = readPage('docs/getting-started.md').replace(/\b[34]000\b/g, (port) =>
    port === '3000' ? app : upstream,
  );
  reader = new Reader(at('home'), environment(app), [app, upstream]);
  for (const block of blocksOf(page)) await reader.follow(block);
});
afterAll(async () => {
  await reader?.closeTerminals();
  await rm(workbench, { recursive: true, force: true });
});

describe('a reader who has followed the getting-started page', () => {
  it('has seen the settings checked', () => {
    expect(reader.printed['npx nestjs-seawall check']).toMatch(/maxAttempts\W+3\W+application\.yml/);
  });

  it('has an app that starts without a warning', () => {
    expect(reader.printed['npm start']).toContain('successfully started');
    expect(reader.printed['npm start'].split('successfully started')[0]).not.toMatch(/WARN|ERROR/);
  });

  it('got the answers that the page shows', () => {
    expect(reader.requests).toHaveLength(3);
    expect(reader.requests.map(({ answer }) => answer)).toEqual(reader.requests.map(({ shown }) => shown));
  });

  it('sees the breaker open after asking for the broken film twice more', async () => {
    const { url } = reader.requests[1];
    for (let i = 0; i < 2; i++) expect(await (await fetch(url)).json()).toEqual([]);
    while (!reader.printed['npm start'].includes('OPEN')) await sleep(50);
    expect(reader.printed['npm start']).toMatch(/reviews.*OPEN/);
  }, 30_000);

  it("has passed the page's test and the project's own", () => {
    expect(reader.printed['npm test']).toMatch(/Tests +2 passed \(2\)/);
  });
});

describe("the new project's lint", () => {
  const lintWith = async (code) => {
    await writeFile(join(reader.folder, 'src/example.ts'), code);
    return reader.type('npm run lint -- --deny-warnings');
  };

  it("has no warning for the page's files or the README's example", async () => {
    await expect(lintWith(readmeExample().code)).resolves.toContain('oxlint');
  });

  it("would notice a fault in the example, using this library's types", async () => {
    await expect(lintWith(readmeExample().code.replace('await ensureOk', 'ensureOk'))).rejects.toThrow(
      'no-floating-promises',
    );
  });
});
