import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { LoopbackGuard } from '../../sample-app/src/loopback.guard.js';
import { CastServer } from '../../sample-app/src/playground/cast-server.js';
import { upstream } from '../nest/serve.js';
import { startSample } from './sample-process.js';

describe('the built sample app, given the address of a cast service', () => {
  let app;
  let cast;
  const get = (path) => fetch(`${app.url}${path}`);
  const post = (path) => fetch(`${app.url}${path}`, { method: 'POST' });

  beforeAll(async () => {
    cast = await CastServer.start();
    app = await startSample({
      CAST_URL: cast.url,
      RESILIENCE_RATELIMITER_INSTANCES_CATALOGUE_LIMITREFRESHPERIOD: '1h',
      RESILIENCE_TIMELIMITER_INSTANCES_CAST_TIMEOUTDURATION: '1m',
    });
  }, 60_000);
  afterAll(async () => {
    await app?.stop();
    cast.close();
  });

  it('listens on loopback, and prints addresses that work', async () => {
    expect(app.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    const [banner] = await app.printed(/The film catalogue[^]*traffic\/on/);
    const pages = [...banner.matchAll(/(?<!POST )http:\S+/g)].map(([url]) => url);
    expect(pages).toEqual([app.url, `${app.url}/actuator/dashboard`, `${app.url}/films/metropolis`]);
    for (const page of pages) expect([page, (await fetch(page)).status]).toEqual([page, 200]);
  });

  it('answers 404 for an unknown film without asking the cast service', async () => {
    const { requests } = cast;
    expect((await get('/films/unknown')).status).toBe(404);
    expect(cast.requests).toBe(requests);
  });

  it('names the choices when a switch gets an unknown one', async () => {
    const response = await post('/cast/mode/broken');
    expect(response.status).toBe(400);
    expect((await response.json()).message).toBe('Choose one of: healthy, flaky, laggy, slow, overloaded, down.');
    expect(cast.mode).toBe('healthy');
  });

  it('lists the films ten times a period, then answers 429 with Retry-After', async () => {
    for (let i = 0; i < 10; i++) expect(await (await get('/films')).json()).toHaveLength(3);
    const refused = await get('/films');
    expect(refused.status).toBe(429);
    expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(0);
  });

  it('lets twenty calls wait on a slow service, and gives the next a fallback', async () => {
    await post('/cast/mode/slow');
    expect(cast.mode).toBe('slow');
    const { requests } = cast;
    const visits = Array.from({ length: 21 }, async (_, i) => (await (await get(`/films/short-${i}`)).json()).cast);
    expect(await Promise.race(visits)).toEqual({ names: [], source: 'none', reason: 'busy' });
    expect((await Promise.all(visits)).filter(({ source }) => source === 'live')).toHaveLength(20);
    expect(cast.requests - requests).toBe(20);
  });

  it('asks the slow service once for all who want the same film', async () => {
    const { requests } = cast;
    const visits = Array.from({ length: 21 }, async () => (await (await get('/films/nosferatu')).json()).cast.source);
    expect([await Promise.all(visits), cast.requests - requests]).toEqual([Array(21).fill('live'), 1]);
  });

  it('counts the background visitors who got the live cast, afresh after each choice', async () => {
    const tally = async () => (await (await get('/status')).json()).tally;
    await post('/cast/mode/healthy');
    await post('/traffic/on');
    while ((await tally()).visitors < 2);
    await post('/traffic/off');
    const { visitors, live, waitedMs } = await tally();
    expect(live).toBe(visitors);
    expect(waitedMs).toBeGreaterThan(0);
    await post('/settings/fixed');
    expect(await tally()).toEqual({ visitors: 0, live: 0, waitedMs: 0 });
  });
});

it("the sample app's fallback answers for an outage, but not for a 404", async () => {
  const CAST_URL = await upstream(({ url }, response) => response.writeHead(/nosferatu/.test(url) ? 404 : 503).end());
  const app = await startSample({ CAST_URL, RESILIENCE_TIMELIMITER_INSTANCES_CAST_TIMEOUTDURATION: '1m' });
  try {
    expect((await fetch(`${app.url}/films/metropolis`)).status).toBe(200);
    expect((await fetch(`${app.url}/films/nosferatu`)).status).toBe(500);
  } finally {
    await app.stop();
  }
}, 60_000);

it("the sample app's settings pass `check` without a warning", () => {
  const cwd = fileURLToPath(new URL('../../sample-app', import.meta.url));
  const { stdout } = spawnSync(process.execPath, ['../dist/esm/cli/bin.js', 'check'], { cwd, encoding: 'utf8' });
  expect(stdout).toMatch(/^Valid: \d+ instances(, 0 warnings)?\.$/m);
});

describe('LoopbackGuard', () => {
  it.each([
    ['127.0.0.1', true],
    ['::1', true],
    ['::ffff:127.0.0.1', true],
    ['192.0.2.127', false],
    ['::ffff:192.0.2.1', false],
    ['2001:db8::1', false],
    [undefined, false],
  ])('for a caller at %s answers %s', (remoteAddress, allowed) => {
    const context = { switchToHttp: () => ({ getRequest: () => ({ socket: { remoteAddress } }) }) };
    expect(new LoopbackGuard().canActivate(context as never)).toBe(allowed);
  });
});
