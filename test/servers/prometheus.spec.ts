import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterEach, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Retry } from 'nestjs-seawall';
import { AdaptiveRegistry } from 'nestjs-seawall/core';
import { fail, hang, serve, TOUCHY } from '../actuator/serve.js';
import { describeWith, pathOf } from '../support/system-package.js';
import { freePort, HOST, ServerProcess } from './server-process.js';

const shipped = (name) => fileURLToPath(new URL(`../../monitoring/${name}`, import.meta.url));
const board = JSON.parse(readFileSync(shipped('grafana.json'), 'utf8'));
const rules = readFileSync(shipped('alerts.yml'), 'utf8');
const ALERTS = [...rules.matchAll(/alert: (\w+)/g)].map(([, name]) => name).sort();

/** A query as Grafana sends it, with "All" chosen for each variable. */
const filledIn = (query) => query.replaceAll('$__rate_interval', '3s').replace(/\$(job|instance|name)\b/g, '.*');

@Injectable()
class Films {
  @Retry({ name: 'films', maxAttempts: 1, fallbackMethod: 'nothing' })
  async list(isDown: boolean) {
    if (isDown) throw new Error('down');
    return ['Metropolis'];
  }

  nothing(_error) {
    return [];
  }
}

/** An application with every pattern, all of whose upstreams fail while `outage.on`. */
async function startApp() {
  const store = { available: true, adoptLogger() {}, async close() {} };
  const served = await serve({ actuator: { public: true, prometheus: true }, store, metadata: { providers: [Films] } });
  const { app, clock, breakers, retries, timeLimiters, bulkheads, limiters } = served;
  const [cast, hosts, forced] = ['cast', 'hosts', 'forced'].map((name) => breakers.circuitBreaker(name, TOUCHY));
  const steady = breakers.circuitBreaker('steady', TOUCHY);
  const retry = retries.retry('cast', { maxAttempts: 2, waitDuration: 0 });
  const timeLimiter = timeLimiters.timeLimiter('cast', { timeoutDuration: 100 });
  const bulkhead = bulkheads.bulkhead('cast', { maxConcurrentCalls: 1 });
  const limiter = limiters.rateLimiter('cast', { limitForPeriod: 2, limitRefreshPeriod: 200, timeoutDuration: 0 });
  const adaptive = app.get(AdaptiveRegistry).adaptive('cast', { deadline: '1s' });
  const refused = Object.assign(new Error('connect ECONNREFUSED'), { code: 'ECONNREFUSED' });
  const slowly = (policy) => policy.execute(() => clock.sleep(40)).catch(() => undefined);

  async function round(isDown) {
    store.available = !isDown;
    forced.transitionTo(isDown ? 'FORCED_OPEN' : 'CLOSED');
    const callers = [cast, hosts.forKey('a'), retry, adaptive, limiter];
    if (isDown) hang(timeLimiter);
    const calls = isDown
      ? [...callers.map((policy) => fail(policy, 4, refused)), slowly(bulkhead)]
      : [...callers, timeLimiter].map(slowly);
    void Promise.all([...calls, slowly(bulkhead), slowly(steady), app.get(Films).list(isDown)]);
    await clock.advance(1000);
  }
  return { origin: served.origin, round };
}

describeWith('prometheus')('the shipped board and alert rules, on a Prometheus that scrapes an application', () => {
  const folder = mkdtempSync(join(tmpdir(), 'seawall-prometheus-'));
  let server;

  afterEach(async () => {
    await server?.stop();
    rmSync(folder, { recursive: true, force: true });
  });

  it('fill every panel, fire in an outage, and clear after it', async () => {
    execFileSync(pathOf('promtool'), ['check', 'rules', '--lint-fatal', shipped('alerts.yml')]);
    const { origin, round } = await startApp();
    const address = `${HOST}:${await freePort()}`;
    const scrape = {
      job_name: 'films',
      metrics_path: '/actuator/prometheus',
      static_configs: [{ targets: [new URL(origin).host] }],
    };
    const config = {
      global: { scrape_interval: '500ms', evaluation_interval: '500ms' },
      rule_files: ['alerts.yml'],
      scrape_configs: [scrape],
    };
    writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify(config));
    // The same rules, in seconds where they have minutes.
    writeFileSync(join(folder, 'alerts.yml'), rules.replace(/for: \w+/g, 'for: 1s').replaceAll('[2m]', '[3s]'));
    const flags = {
      'config.file': join(folder, 'prometheus.yml'),
      'storage.tsdb.path': join(folder, 'data'),
      'web.listen-address': address,
    };
    server = new ServerProcess(
      pathOf('prometheus'),
      Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`),
      'KILL',
    );

    async function api(path, parameters = {}) {
      const answer = await (await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json();
      expect(answer).toMatchObject({ status: 'success' });
      return answer.data;
    }
    const valuesOf = async (query) =>
      (await api('query', { query: filledIn(query) })).result.map(({ value }) => Number(value[1]));
    const alerts = async () => (await api('alerts')).alerts;
    const during = (isDown, check) => server.answers(() => round(isDown).then(check));
    const queries = board.panels.flatMap(({ targets = [] }) => targets.map(({ expr }) => expr));
    const panel = (title) => board.panels.find((each) => each.title === title).targets[0].expr;

    await during(false, async () => {
      const medians = await valuesOf(panel('Latency'));
      expect(medians.filter((seconds) => seconds > 0.025 && seconds <= 0.05)).toHaveLength(3);
    });
    expect(await alerts()).toEqual([]);

    const empty = new Set(queries);
    await during(true, async () => {
      for (const query of empty) if ((await valuesOf(query)).some(Number.isFinite)) empty.delete(query);
      const firing = (await alerts()).filter(({ state }) => state === 'firing');
      expect([...new Set(firing.map(({ labels }) => labels.alertname))].sort()).toEqual(ALERTS);
      expect([...empty]).toEqual([]);
    });
    expect(await valuesOf(panel('Breakers not closed'))).toEqual([2]);
    expect((await alerts()).map(({ annotations }) => annotations.summary).join()).not.toMatch(
      /<no value>|error expanding/,
    );
    const choices = {};
    for (const { query } of board.templating.list.filter(({ type }) => type === 'query')) {
      const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(query);
      choices[label] = await api(`label/${label}/values`, { 'match[]': filledIn(selector) });
    }
    expect(choices).toEqual({
      job: ['films'],
      instance: [new URL(origin).host],
      name: ['cast', 'films', 'forced', 'hosts', 'steady'],
    });

    await during(false, async () => expect(await alerts()).toEqual([]));
  });
});
