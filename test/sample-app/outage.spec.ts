import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { startSample } from './sample-process.js';

const NAMES = ['Brigitte Helm', 'Gustav Fröhlich', 'Alfred Abel'];
const LIVE = { names: NAMES, source: 'live' };
const cached = (reason) => ({ names: NAMES, source: 'cache', reason });

// One story: each test begins where the last one ended.
describe('the built sample app, through a whole outage', () => {
  let app;
  const status = async () => (await fetch(`${app.url}/status`)).json();
  const switchTo = (mode) => fetch(`${app.url}/cast/mode/${mode}`, { method: 'POST' });

  /** What a caller gets for one request, and how many the cast service gets for it. */
  async function visit(film = 'metropolis') {
    const before = await status();
    const response = await fetch(`${app.url}/films/${film}`);
    expect(response.status).toBe(200);
    const { cast } = await response.json();
    return { cast, attempts: (await status()).cast.requests - before.cast.requests };
  }

  beforeAll(async () => {
    // Room for a busy machine, which must not make a healthy call time out.
    app = await startSample({ RESILIENCE_TIMELIMITER_INSTANCES_CAST_TIMEOUTDURATION: '1500ms' });
  }, 60_000);
  afterAll(() => app?.stop());

  it('answers with the live cast while the service is healthy', async () => {
    for (let i = 0; i < 4; i++) expect(await visit()).toEqual({ cast: LIVE, attempts: 1 });
  });

  it("hides a flaky service behind retries, which the registry's listener logs", async () => {
    await switchTo('flaky');
    for (const attempts of [1, 2, 1, 2]) expect(await visit()).toEqual({ cast: LIVE, attempts });
    await app.printed(/\[CastListener\] Attempt 1 failed, retrying in 100 ms/);
  });

  it('cancels each attempt on a slow service, then answers from the cache', async () => {
    await switchTo('slow');
    expect(await visit()).toEqual({ cast: cached('timeout'), attempts: 3 });
    // Had the attempts only been abandoned, all three would still be open. The last may be closing.
    expect((await status()).cast.open).toBeLessThanOrEqual(1);
  });

  it('falls back while the service is down, until the breaker opens and leaves it alone', async () => {
    await switchTo('down');
    expect(await visit()).toEqual({ cast: cached('error'), attempts: 3 });
    expect(await visit('nosferatu')).toEqual({ cast: { names: [], source: 'none', reason: 'error' }, attempts: 3 });
    expect(await visit()).toEqual({ cast: cached('circuit-open'), attempts: 1 });
    expect(await visit()).toEqual({ cast: cached('circuit-open'), attempts: 0 });
    expect((await status()).breaker).toBe('OPEN');
  });

  it('closes the breaker after three good trial calls once the service is back', async () => {
    await switchTo('healthy');
    await app.printed(/from OPEN to HALF_OPEN/);
    for (const breaker of ['HALF_OPEN', 'HALF_OPEN', 'CLOSED']) {
      expect(await visit()).toEqual({ cast: LIVE, attempts: 1 });
      expect((await status()).breaker).toBe(breaker);
    }
  });

  it('with the adaptive settings, sheds calls while the service is down and is live again at its first probe', async () => {
    await fetch(`${app.url}/settings/adaptive`, { method: 'POST' });
    await switchTo('down');
    while ((await visit()).cast.reason !== 'shed');
    expect((await status()).adaptive).toBe('DOWN');
    await switchTo('healthy');
    while ((await visit()).attempts === 0);
    expect([(await visit()).cast, (await status()).adaptive]).toEqual([LIVE, 'HEALTHY']);
  });

  it("with the hedged settings, hides a laggy service's slow answers", async () => {
    await fetch(`${app.url}/settings/hedged`, { method: 'POST' });
    await switchTo('laggy');
    for (let i = 0; i < 5; i++) expect((await visit()).cast).toEqual(LIVE);
    await app.printed(/No answer after 50 ms, hedging/);
  });

  it('ends on SIGTERM, even with background traffic running', async () => {
    await fetch(`${app.url}/traffic/on`, { method: 'POST' });
    while ((await status()).answers.length === 0) await sleep(50);
    expect(await app.stop()).toBe('SIGTERM');
    expect(app.output()).not.toMatch(/ERROR/);
  });
});
