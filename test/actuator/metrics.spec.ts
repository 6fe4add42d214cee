import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from '@jest/globals';
import { Registry } from 'prom-client';
import { describeWith, pathOf } from '../support/system-package.js';
import { fail, hang, PLATFORMS, serve, TOUCHY } from './serve.js';

const actuator = { public: true, prometheus: true };
const scrape = async ({ request }) => (await (await request('prometheus')).text()).split('\n');

/** Gives an instance of every pattern something to report. */
async function exercise({ clock, breakers, retries, timeLimiters, limiters, bulkheads }, name = 'a') {
  const breaker = breakers.circuitBreaker(name, { ...TOUCHY, slowCallDurationThreshold: '1s' });
  breaker.onSuccess(2000);
  breaker.onError(250, new Error('down'));
  await fail(breaker);
  await retries.retry(name).execute(() => 'fine');
  for (let i = 0; i < 3; i++) {
    hang(timeLimiters.timeLimiter(name));
    hang(limiters.rateLimiter(name, { limitForPeriod: 1, limitRefreshPeriod: '4s' }));
    hang(bulkheads.bulkhead(name, { maxConcurrentCalls: 1, queueCapacity: 1 }));
  }
  await clock.advance(1000);
}

describe('Prometheus metrics', () => {
  it.each(PLATFORMS)("have Resilience4j's names and labels on %s, for instances created later", async (platform) => {
    const served = await serve({ actuator, platform });
    await exercise(served);

    expect(await scrape(served)).toEqual(
      expect.arrayContaining([
        'resilience4j_circuitbreaker_state{name="a",state="open"} 1',
        'resilience4j_circuitbreaker_state{name="a",state="half_open"} 0',
        'resilience4j_circuitbreaker_calls_seconds_count{name="a",kind="successful"} 1',
        'resilience4j_circuitbreaker_calls_seconds_count{name="a",kind="ignored"} 0',
        'resilience4j_circuitbreaker_calls_seconds_sum{name="a",kind="failed"} 0.25',
        'resilience4j_circuitbreaker_calls_seconds_bucket{le="0.25",name="a",kind="failed"} 1',
        'resilience4j_circuitbreaker_calls_seconds_max{name="a",kind="successful"} 2',
        'resilience4j_circuitbreaker_not_permitted_calls_total{name="a",kind="not_permitted"} 1',
        'resilience4j_circuitbreaker_buffered_calls{name="a",kind="failed"} 1',
        'resilience4j_circuitbreaker_slow_calls{name="a",kind="successful"} 1',
        'resilience4j_circuitbreaker_failure_rate{name="a"} 50',
        'resilience4j_circuitbreaker_slow_call_rate{name="a"} 50',
        'resilience4j_retry_calls_total{name="a",kind="successful_without_retry"} 1',
        'resilience4j_retry_calls_total{name="a",kind="failed_with_retry"} 0',
        'resilience4j_timelimiter_calls_total{name="a",kind="timeout"} 3',
        'resilience4j_ratelimiter_available_permissions{name="a"} -1',
        'resilience4j_ratelimiter_waiting_threads{name="a"} 1',
        'resilience4j_ratelimiter_calls_total{name="a",kind="failed"} 1',
        'resilience4j_bulkhead_available_concurrent_calls{name="a"} 0',
        'resilience4j_bulkhead_max_allowed_concurrent_calls{name="a"} 1',
        'resilience4j_bulkhead_queue_depth{name="a"} 1',
        'resilience4j_bulkhead_queue_capacity{name="a"} 1',
        'resilience4j_bulkhead_calls_total{name="a",kind="rejected"} 1',
      ]),
    );
  });

  it('keep counting refusals across a reset, and forget the longest call after two minutes', async () => {
    const served = await serve({ actuator });
    await exercise(served);
    served.breakers.find('a').reset();
    await served.clock.advance(120_000);

    expect(await scrape(served)).toEqual(
      expect.arrayContaining([
        'resilience4j_circuitbreaker_not_permitted_calls_total{name="a",kind="not_permitted"} 1',
        'resilience4j_circuitbreaker_calls_seconds_max{name="a",kind="successful"} 0',
        'resilience4j_circuitbreaker_failure_rate{name="a"} -1',
      ]),
    );
  });

  it('have no series for a key, and count the keys in each state', async () => {
    const served = await serve({ actuator });
    const hosts = served.breakers.circuitBreaker('hosts', TOUCHY);
    for (let i = 0; i < 50; i++) await fail(hosts.forKey(`tenant-${i}`), i < 3 ? 2 : 1);
    const slots = served.bulkheads.bulkhead('hosts', { maxConcurrentCalls: 5 });
    for (const key of ['tenant-1', 'tenant-1', 'tenant-2']) hang(slots.forKey(key));

    const lines = await scrape(served);

    expect(lines.join()).not.toContain('tenant');
    expect(lines).toEqual(
      expect.arrayContaining([
        'resilience4j_circuitbreaker_state{name="hosts",state="closed"} 1',
        'resilience4j_circuitbreaker_keys{name="hosts",state="open"} 3',
        'resilience4j_circuitbreaker_keys{name="hosts",state="closed"} 47',
        'resilience4j_circuitbreaker_calls_seconds_count{name="hosts",kind="failed"} 53',
        'resilience4j_bulkhead_available_concurrent_calls{name="hosts"} 3',
      ]),
    );
  });

  it('drop the series of a removed instance', async () => {
    const served = await serve({ actuator });
    await fail(served.breakers.circuitBreaker('gone'));
    expect((await scrape(served)).join()).toContain('"gone"');

    served.breakers.remove('gone');

    expect((await scrape(served)).join()).not.toContain('"gone"');
  });

  it("carry a pattern's tags, and leave out a pattern whose metrics are off", async () => {
    const config = { retry: { tags: { 'team-name': 'films' } }, circuitBreaker: { metrics: { enabled: false } } };
    const served = await serve({ actuator, config });
    await exercise(served);

    const lines = await scrape(served);

    expect(lines).toContain('resilience4j_retry_calls_total{team_name="films",name="a",kind="failed_with_retry"} 0');
    expect(lines.join()).not.toContain('circuitbreaker');
  });

  it("refuse a tag that has one of the metrics' own labels", async () => {
    await expect(serve({ config: { retry: { tags: { name: 'x' } } } })).rejects.toThrow(/retry.tags.name: .*rename/);
  });

  it("go into the application's registry with no endpoints, and leave it when the application closes", async () => {
    const registry = new Registry();
    registry.setDefaultLabels({ application: 'films' });
    const own = { endpoints: false, prometheus: { registry, buckets: [3] } };
    const served = await serve({ actuator: own });
    await exercise(served);

    await expect(serve({ actuator: own })).rejects.toThrow(/already has resilience4j_\w+; give each application/);
    expect(await registry.metrics()).toContain('_bucket{le="3",application="films",name="a",kind="successful"} 1');
    await served.close();
    expect(registry.getMetricsAsArray()).toEqual([]);
  });

  it("keep their meaning in prom-client's aggregate of a cluster", () => {
    const app = fileURLToPath(new URL('cluster-app.js', import.meta.url));

    const { stdout } = spawnSync(process.execPath, [app], { encoding: 'utf8', timeout: 50_000 });

    expect(stdout.split('\n')).toEqual(
      expect.arrayContaining([
        'resilience4j_circuitbreaker_failure_rate{name="cast"} 30',
        'resilience4j_circuitbreaker_slow_call_rate{name="pay"} -1',
        'resilience4j_circuitbreaker_state{name="cast",state="closed"} 1',
        'resilience4j_circuitbreaker_state{name="pay",state="open"} 1',
        'resilience4j_circuitbreaker_buffered_calls{name="cast",kind="failed"} 12',
        'resilience4j_circuitbreaker_calls_seconds_max{name="cast",kind="successful"} 1',
        'resilience4j_circuitbreaker_calls_seconds_bucket{le="0.5",name="cast",kind="successful"} 14',
        'resilience4j_circuitbreaker_calls_seconds_count{name="cast",kind="successful"} 28',
        'resilience4j_store_available 0',
      ]),
    );
  }, 60_000);

  it('are off unless asked for, and the endpoint says so', async () => {
    const { request } = await serve();

    expect(await (await request('prometheus')).json()).toMatchObject({
      statusCode: 404,
      message: expect.stringContaining('Add prometheus: true'),
    });
  });
});

describeWith('promtool')('promtool', () => {
  it('parses the output and finds no fault, with quotes and line breaks in a name', async () => {
    const served = await serve({ actuator, config: { circuitBreaker: { tags: { '1st.team': 'a"b' } } } });
    await exercise(served, 'a"} 1\n# \\ ü');
    const input = (await scrape(served)).join('\n');

    const { status, stderr } = spawnSync(pathOf('promtool'), ['check', 'metrics'], { input, encoding: 'utf8' });

    expect(input).toContain(String.raw`name="a\"} 1\n# \\ ü"`);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  });
});

describe.each(PLATFORMS)('the metrics endpoint on %s', (platform) => {
  it("shows every listed meter in Spring Boot's format", async () => {
    const served = await serve({ platform });
    await exercise(served);
    await exercise(served, 'b');

    for (const name of (await served.get('metrics')).names)
      expect((await served.get(`metrics/${name}`)).name).toBe(name);
    expect(await served.get('metrics/resilience4j.circuitbreaker.calls')).toMatchObject({
      baseUnit: 'seconds',
      measurements: [
        { statistic: 'COUNT', value: 4 },
        { statistic: 'TOTAL_TIME', value: 4.5 },
        { statistic: 'MAX', value: 2 },
      ],
      availableTags: [
        { tag: 'name', values: ['a', 'b'] },
        { tag: 'kind', values: ['successful', 'failed', 'ignored'] },
      ],
    });
  });

  it('narrows by tags, and refuses unknown meters and malformed tags', async () => {
    const served = await serve({ platform });
    await exercise(served, 'a:1');
    await exercise(served, 'b');
    const path = 'metrics/resilience4j.timelimiter.calls';

    expect(await served.get(`${path}?tag=name:a:1&tag=kind:timeout`)).toMatchObject({
      measurements: [{ statistic: 'COUNT', value: 3 }],
      availableTags: [],
    });
    expect((await served.request(`${path}?tag=name:nobody`)).status).toBe(404);
    expect((await served.request(`${path}?tag=name`)).status).toBe(400);
    expect((await served.request('metrics/jvm.memory.used')).status).toBe(404);
  });
});
