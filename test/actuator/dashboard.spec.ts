import { hostname } from 'node:os';
import { afterAll, afterEach, beforeAll, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Adaptive, CircuitBreakerRegistry } from 'nestjs-seawall';
import { ManualClock } from 'nestjs-seawall/testing';
import { chromium } from 'playwright-core';
import { AppModule } from '../../sample-app/src/app.module.js';
import { eventually } from '../support/redis-server.js';
import { describeWith, pathOf } from '../support/system-package.js';
import { everyone, fail, serve, TOUCHY } from './serve.js';

const MARKUP = '<img src=x onerror="document.title=1"><b>&amp;</b>';

describeWith('chromium')('the dashboard in Chromium', () => {
  let browser;
  let sample;

  beforeAll(async () => {
    const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking'];
    browser = await chromium.launch({ executablePath: pathOf('chromium'), args });
  }, 60_000);
  afterEach(async () => {
    for (const context of browser.contexts()) await context.close();
    await sample?.close();
    sample = undefined;
  });
  afterAll(() => browser?.close());

  /** Opens the page. `shows` waits for a text, and `tick` has the server send its next frame. */
  async function open({ origin, clock }, { path = '/actuator/dashboard', ...options } = {}) {
    const page = await browser.newPage(options);
    const complaints = [];
    const origins = new Set();
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('console', (message) => complaints.push(message.text()));
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    const shows = (selector, text) =>
      eventually(async () => expect(await page.locator(selector).first().innerText()).toMatch(text));
    await page.goto(origin + path);
    await shows('#connection', 'Live');
    return { page, shows, complaints, origins, tick: (seconds = 1) => clock.advance(seconds * 1000) };
  }

  it("shows the sample app's breaker open and recover, with markup staying text", async () => {
    const clock = new ManualClock();
    const resilience = {
      clock,
      env: { RESILIENCE_RETRY_INSTANCES_CAST_MAXATTEMPTS: '1' },
      config: { circuitBreaker: { instances: { [MARKUP]: {} } } },
    };
    sample = await NestFactory.create(AppModule.register({ resilience }), { logger: false, abortOnError: false });
    await sample.listen(0, '127.0.0.1');
    const origin = await sample.getUrl();
    const { page, shows, tick, complaints, origins } = await open({ origin, clock });
    async function visit(mode, times) {
      await fetch(`${origin}/cast/mode/${mode}`, { method: 'POST' });
      for (let i = 0; i < times; i++) await (await fetch(`${origin}/films/metropolis`)).text();
      await tick();
    }

    await page.locator('#list a[href="#cast"]').click();
    await page.getByText('1 min', { exact: true }).click();
    await visit('healthy', 4);
    await shows('.circuitBreaker .legend', '4 succeeded');
    await shows('#state', 'Closed');
    await shows('#usage', /CastClient.cached\s+Cache\s+withoutCast\s+fallback for transient/);
    await shows('#config', /failureRateThreshold\s+60/);

    await visit('down', 9);
    await shows('#state', /^Open$/);
    await shows('#situation', 'when 60% of calls failed. Trial calls in 4 s.');
    await shows('.circuitBreaker .legend', /6 failed\s+3 refused/);
    await shows('#events', /Closed → Open[^]*Call failed Error: read ECONNRESET\s+×6/);
    expect(await page.title()).toBe('(1 open) Seawall');
    expect(await page.locator('.circuitBreaker .calls .canvas .bad').evaluate((bar) => bar.getBBox().height)).toBe(60);

    await tick(4);
    await shows('#state', 'Half-open');
    await visit('healthy', 3);
    await shows('#state', 'Closed');

    await fail(sample.get(CircuitBreakerRegistry).find(MARKUP), 1, new Error(MARKUP));
    await tick();
    await page.locator('#list a', { hasText: MARKUP }).click();
    await shows('#name', MARKUP);
    await shows('#events', `Error: ${MARKUP}`);
    await page.getByRole('button', { name: 'Force open' }).click();
    await shows('#question', MARKUP);
    await page.locator('#proceed').click();
    await shows('#outcome', `${MARKUP} is now forced open.`);
    expect(await page.locator('img').count()).toBe(1);
    expect([complaints, [...origins]]).toEqual([[], [origin]]);
  }, 60_000);

  it('opens in the middle of an outage on what led up to it, and names its replica', async () => {
    @Injectable()
    class Payments {
      @Adaptive({ name: 'pay', deadline: '1s', fallbackMethod: 'later' })
      async charge(isDown: boolean) {
        if (isDown) throw new TypeError('fetch failed', { cause: new Error(`connect ECONNREFUSED ${MARKUP}`) });
        await served.clock.sleep(40);
      }

      later(_error) {}
    }
    const served = await serve({ metadata: { providers: [Payments] } });
    for (let i = 0; i < 30; i++) {
      void served.app.get(Payments).charge(i >= 20);
      await served.clock.advance(i < 20 ? 30_000 : 1000);
    }

    const { page, shows, complaints } = await open(served);

    await shows('.adaptive .legend', /^20 succeeded/);
    await shows('.failures .legend', /^\d+ network$/);
    await shows('.fallbacks .legend', /10 answered\s+0 failed too/);
    await shows('#events', /Healthy → Down \d+ attempts in a row failed/);
    await shows('#events', `later answered Error: connect ECONNREFUSED ${MARKUP}`);
    await shows('#replica', `${hostname()} · pid ${process.pid}`);
    expect(await page.locator('.latency .line.info').evaluate((line) => line.getBBox().height)).toBe(100);
    expect([await page.title(), complaints]).toEqual(['(1 down) Seawall', []]);
  }, 60_000);

  it('finds one of 200 instances, and forces it open, by keyboard alone and under a global prefix', async () => {
    const served = await serve({
      platform: 'fastify',
      actuator: { guards: [everyone] },
      setUp: (app) => app.setGlobalPrefix('api'),
    });
    for (let i = 0; i < 200; i++) served.breakers.circuitBreaker(`service-${i}`, TOUCHY);
    const { page, shows, tick } = await open(served, { path: '/api/actuator/dashboard' });
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };

    await press('/', '1', '5', 'ArrowDown', 'ArrowDown');
    await fail(served.breakers.find('service-159'), 2);
    await fail(served.breakers.find('service-115'), 2);
    await tick();
    await shows('#summary', '2 of 200 breakers open');
    await shows('#list', /^service-115\s+Open[^]*service-159\s+Open[^]*service-15\s+Closed/);
    await press('ArrowDown', 'Enter');
    await shows('#name', 'service-159');
    await press('Tab', 'Enter', 'Tab', 'Enter');
    await shows('#outcome', 'service-159 is now forced open.');

    expect(served.breakers.find('service-159').state).toBe('FORCED_OPEN');
  }, 60_000);

  it('shows one pane at a time on a phone, in the dark, with nothing wider than the screen', async () => {
    const served = await serve();
    const name = 'InventoryClient.reserveStockForAnOrderThatHasAVeryLongName';
    await fail(served.breakers.circuitBreaker(name, TOUCHY).forKey('tenant-7'), 2, new Error('x'.repeat(200)));
    const { page, shows } = await open(served, { viewport: { width: 360, height: 740 }, colorScheme: 'dark' });
    const panes = () => Promise.all(['nav', 'main'].map((pane) => page.locator(pane).isVisible()));

    expect(await panes()).toEqual([true, false]);
    await page.locator('#list a').click();
    await eventually(async () => expect(await panes()).toEqual([false, true]));

    await shows('#situation', 'Of 1 key: 1 open (tenant-7)');
    expect(await page.locator('main').evaluate((main) => main.scrollWidth)).toBeLessThanOrEqual(360);
    expect(await page.evaluate('getComputedStyle(document.body).backgroundColor')).toBe('rgb(12, 18, 26)');
    expect(await page.locator('#controls').isVisible()).toBe(false);
  }, 60_000);

  it('shows a lost store until it is back', async () => {
    const store = { available: false, adoptLogger() {}, async close() {} };
    const { page, shows, tick } = await open(await serve({ store }));

    await shows('#store', 'Store lost');
    expect(await page.locator('#store-lost').isVisible()).toBe(true);
    store.available = true;
    await tick();
    await shows('#store', /^Store$/);
    expect(await page.locator('#store-lost').isVisible()).toBe(false);
  }, 60_000);

  it('says why a change was refused', async () => {
    const served = await serve({ actuator: { public: true, guards: [{ canActivate: () => false }] } });
    served.breakers.circuitBreaker('cast');
    const { page, shows } = await open(served);

    await page.getByRole('button', { name: 'Reset' }).click();
    await page.locator('#proceed').click();

    await shows('#outcome', 'cast was not changed: 403 Forbidden');
  }, 60_000);

  it('says when the application has gone, and picks up the one that takes its place', async () => {
    // A browser may open a spare connection and send nothing on it, and Node's server waits for those.
    const first = await serve({ actuator: { guards: [everyone] }, forceCloseConnections: true });
    first.breakers.circuitBreaker('before');
    const { page, shows } = await open(first);

    await first.close();
    await shows('#connection', 'Disconnected');
    expect(await page.locator('#lost').isVisible()).toBe(true);
    expect(await page.getByRole('button', { name: 'Force open' }).isDisabled()).toBe(true);

    await serve({ port: Number(new URL(first.origin).port), config: { retry: { instances: { after: {} } } } });
    await shows('#name', 'after');
    expect(await page.locator('#lost').isVisible()).toBe(false);
  }, 60_000);

  it('notices a connection that has merely gone silent', async () => {
    const served = await serve();
    const page = await browser.newPage();
    await page.clock.install();
    await page.goto(`${served.origin}/actuator/dashboard`);
    await page.getByText('No instances yet').waitFor();
    await page.route('**/feed', () => undefined);

    await page.clock.runFor(5000);

    expect(await page.locator('#connection').innerText()).toBe('Disconnected');
  }, 60_000);
});
