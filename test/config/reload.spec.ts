import { spawnSync } from 'node:child_process';
import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from '@jest/globals';
import {
  Bulkhead,
  BulkheadRegistry,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  ResilienceConfigError,
  ResilienceReloader,
  Retryable,
  RetryRegistry,
} from 'nestjs-seawall';
import { watchFiles } from '../../packages/config/index.js';
import { boot } from '../support/boot.js';
import { inRepository, pay, until, write } from './project.js';

class Payments {
  @CircuitBreaker('pay')
  @Bulkhead('pay')
  async charge(work) {
    return work();
  }

  @Retryable({ name: 'mail', maxAttempts: '${mail.attempts:2}' })
  async mail() {}
}

async function start(files, options = {}) {
  write(files);
  const { app, logs } = await boot([Payments], { file: undefined, ...options });
  const reload = (changed) => (write(changed), app.get(ResilienceReloader).reload());
  return { app, logs, reload, payments: app.get(Payments), retry: (name) => app.get(RetryRegistry).retry(name).config };
}

const attempts = (count) => pay('retry', `maxAttempts: ${count}`);

const STARTED = 'log: Configuration files: application.yml; profiles: default';

describe('reload()', () => {
  it('keeps the instance, its listeners and its open state', async () => {
    const { app, reload, payments } = await start(pay('circuitbreaker', 'slidingWindowSize: 1'));
    const breaker = app.get(CircuitBreakerRegistry).circuitBreaker('pay');
    const refusals = [];
    breaker.events.onCallNotPermitted((event) => refusals.push(event));
    await expect(payments.charge(() => Promise.reject(new Error('down')))).rejects.toThrow('down');

    await reload(pay('circuitbreaker', 'slidingWindowSize: 20'));
    expect(app.get(CircuitBreakerRegistry).circuitBreaker('pay')).toBe(breaker);
    expect([breaker.config.slidingWindowSize, breaker.state]).toEqual([20, 'OPEN']);
    await expect(payments.charge(() => 'ok')).rejects.toThrow(CallNotPermittedError);
    expect(refusals).toHaveLength(1);
  });

  it('lets a call in flight finish and give its slot back', async () => {
    const { app, reload, payments } = await start(pay('bulkhead', 'maxConcurrentCalls: 1'));
    let finish;
    const call = payments.charge(() => new Promise((resolve) => (finish = resolve)));
    await reload(pay('bulkhead', 'maxConcurrentCalls: 3'));
    const bulkhead = app.get(BulkheadRegistry).bulkhead('pay');
    expect(bulkhead.metrics.availableConcurrentCalls).toBe(2);
    finish('paid');
    await expect(call).resolves.toBe('paid');
    expect(bulkhead.metrics.availableConcurrentCalls).toBe(3);
  });

  it("drops removed keys, and fills in decorators' placeholders again", async () => {
    const { reload, retry } = await start(attempts(9));
    await reload('mail.attempts: 5');
    expect([retry('pay').maxAttempts, retry('mail').maxAttempts]).toEqual([3, 5]);
  });

  it.each([
    ['broken YAML', `${attempts(5)}\tx: 1`],
    ['a bad value in another pattern', attempts(5) + pay('bulkhead', 'maxConcurrentCalls: -1')],
    ['an unknown base', attempts(5) + pay('bulkhead', 'baseConfig: gone')],
  ])('changes nothing for %s, and logs it', async (_mistake, file) => {
    const { reload, retry, logs } = await start(attempts(4));
    await expect(reload(file)).rejects.toThrow(ResilienceConfigError);
    expect(retry('pay').maxAttempts).toBe(4);
    expect(logs).toEqual([
      STARTED,
      expect.stringMatching(/^error: Kept the running configuration.*application.yml:\d/s),
    ]);
  });

  it('takes a change of profile in the file, and logs the files that are then in force', async () => {
    const { reload, retry, logs } = await start({ 'application.yml': attempts(4), 'application-eu.yml': attempts(5) });
    await reload(`${attempts(4)}spring.profiles.active: eu`);
    expect(retry('pay').maxAttempts).toBe(5);
    expect(logs).toContain('log: Configuration files: application.yml, application-eu.yml; profiles: eu');
  });

  it('keeps the running settings when an import has gone, but not for one that was never there', async () => {
    const files = { 'application.yml': 'spring.config.import: a.yml, never.yml', 'a.yml': attempts(4) };
    const { reload, retry } = await start(files);
    await reload({ 'a.yml': attempts(5) });
    rmSync('a.yml');
    await expect(reload({})).rejects.toThrow("'a.yml' was not found");
    expect(retry('pay').maxAttempts).toBe(5);
  });
});

describe('watch: true', () => {
  it('follows an optional import that appears, and what that one imports', async () => {
    const { retry } = await start('spring.config.import: optional:classpath:a.yml', { watch: true });
    write({ 'b.yml': attempts(4), 'config/a.yml': 'spring.config.import: file:b.yml' });
    await until(() => retry('pay').maxAttempts === 4);
    write({ 'b.yml': attempts(5) });
    await until(() => retry('pay').maxAttempts === 5);
  });

  it('sees the fix to a new import that was refused', async () => {
    const { retry, logs } = await start(attempts(4), { watch: true });
    write({ 'a.yml': attempts(0), 'application.yml': 'spring.config.import: a.yml' });
    await until(() => logs.some((line) => line.startsWith('error')));
    expect(retry('pay').maxAttempts).toBe(4);
    write({ 'a.yml': attempts(5) });
    await until(() => retry('pay').maxAttempts === 5);
  });

  it('follows a file through edits, a bad save and rename-on-save', async () => {
    const { retry, logs } = await start(attempts(4), { watch: true });
    write(attempts(0));
    await until(() => logs.some((line) => line.startsWith('error')));
    expect(retry('pay').maxAttempts).toBe(4);
    for (const count of [5, 6]) {
      write({ 'saving.tmp': attempts(count) });
      renameSync('saving.tmp', 'application.yml');
      await until(() => retry('pay').maxAttempts === count);
    }
  });

  it("follows a ConfigMap's symlink swap", async () => {
    const publish = (count) => {
      write({ [`config/..v${count}/application.yml`]: attempts(count) });
      symlinkSync(`..v${count}`, 'config/..data_tmp');
      renameSync('config/..data_tmp', 'config/..data');
      rmSync(`config/..v${count - 1}`, { recursive: true, force: true });
    };
    publish(4);
    symlinkSync('..data/application.yml', 'config/application.yml');
    const { retry } = await start({}, { watch: true });
    expect(retry('pay').maxAttempts).toBe(4);
    for (const count of [5, 6]) {
      publish(count);
      await until(() => retry('pay').maxAttempts === count);
    }
  });

  it('notices a folder and a profile file that appear later', async () => {
    const { retry } = await start({}, { watch: true, profiles: 'qa' });
    write({ 'config/application-qa.yml': attempts(7) });
    await until(() => retry('pay').maxAttempts === 7);
    expect(retry('pay').maxAttempts).toBe(7);
  });

  it('reloads once for a burst of writes, and not at all after the application has closed', async () => {
    const closed = await start(attempts(4), { watch: true });
    await closed.app.close();
    const running = await start({}, { watch: true });
    let changes = 0;
    for (const count of [5, 6, 7]) write(attempts(count));
    await until(() => running.retry('pay').maxAttempts === 7);
    // Another watcher's report shows that the others have had time for theirs.
    const stop = watchFiles(['other'], () => changes++);
    write({ other: 'x' });
    await until(() => changes === 1);
    stop();
    expect([running.logs, closed.logs]).toEqual([[STARTED, 'log: Reloaded the configuration'], [STARTED]]);
  });

  it('does not keep the process alive', () => {
    const url = pathToFileURL(inRepository('dist/modules/config/index.js'));
    const script = `(await import('${url}')).watchFiles(['application.yml'], () => {});`;
    expect(spawnSync(process.execPath, ['--input-type=module', '-e', script], { timeout: 20_000 }).status).toBe(0);
  });
});
