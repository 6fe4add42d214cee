import { describe, expect, it } from '@jest/globals';
import { ResilienceConfigError, Retryable, RetryRegistry } from 'nestjs-seawall';
import { boot } from '../support/boot.js';
import { pay, write } from './project.js';

const DEFAULT_FILES = { file: undefined };
const configOf = (app, name) => app.get(RetryRegistry).find(name).config;

describe('placeholders in decorators', () => {
  class Mailer {
    @Retryable({ maxAttempts: '${retry.max.attempts:5}', backoff: { delay: '${retry.backoff.delay:1000}' } })
    async send() {}
  }

  it('take their defaults', async () => {
    const { app } = await boot([Mailer]);
    expect(configOf(app, 'Mailer.send')).toMatchObject({ maxAttempts: 5, waitDuration: 1000 });
  });

  it('are filled in from files and variables', async () => {
    write('retry: { max.attempts: 6, backoff.delay: 2s }');
    const { app } = await boot([Mailer], { ...DEFAULT_FILES, env: { RETRY_MAX_ATTEMPTS: '7' } });
    expect(configOf(app, 'Mailer.send')).toMatchObject({ maxAttempts: 7, waitDuration: 2000 });
  });

  it('name errors as files do, also when two methods give one instance the same list', async () => {
    class Gone extends Error {}
    class Client {
      @Retryable({ name: 'client', waitDuration: 0, retryFor: '${RETRIED}' })
      async get(work) {
        return work();
      }

      @Retryable({ name: 'client', retryFor: '${RETRIED}' })
      async put() {}
    }
    const { app } = await boot([Client], {
      errors: { Missing: Gone },
      env: { RETRIED: 'java.io.IOException, a.Missing' },
    });
    const attemptsOn = async (error) => {
      let attempts = 0;
      await expect(app.get(Client).get(() => Promise.reject((attempts++, error)))).rejects.toBe(error);
      return attempts;
    };
    expect(await attemptsOn(Object.assign(new Error(), { code: 'ECONNRESET' }))).toBe(3);
    expect(await attemptsOn(new Gone())).toBe(3);
    expect(await attemptsOn(new TypeError())).toBe(1);
  });

  it('keep a bad value out of the error, since it may be a secret', async () => {
    const error = await boot([Mailer], { env: { RETRY_MAX_ATTEMPTS: 'hunter2' } }).catch((thrown) => thrown);
    expect(error.message).toContain('Mailer.send @Retryable.maxAttempts: expected a whole number');
    expect(error.message).not.toContain('hunter2');
  });

  it('stop start-up, together with the mistakes in files, when they cannot be filled in', async () => {
    class Broken {
      @Retryable({ maxAttempts: '${nowhere}' })
      async send() {}
    }
    write(pay('retry', 'waitDuration: soon', 'baseConfig: gone'));
    const error = await boot([Broken], DEFAULT_FILES).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ResilienceConfigError);
    expect(error.problems).toEqual([
      expect.objectContaining({ source: 'application.yml:2' }),
      { key: expect.stringContaining('Broken.send'), message: expect.stringContaining("'nowhere'") },
      expect.objectContaining({ source: 'application.yml:3' }),
    ]);
  });
});

describe('an instance that a decorator names', () => {
  class Payments {
    attempts = 0;

    @Retryable({ name: 'payApi', maxAttempts: 2, waitDuration: 0 })
    async charge() {
      throw new Error(`attempt ${++this.attempts}`);
    }
  }

  it('is overridden by a variable, and gets no twin', async () => {
    const { app, logs } = await boot([Payments], { env: { RESILIENCE_RETRY_INSTANCES_PAY_API_MAX_ATTEMPTS: '1' } });
    await expect(app.get(Payments).charge()).rejects.toThrow('attempt 1');
    expect(
      app
        .get(RetryRegistry)
        .getAll()
        .map(({ name }) => name),
    ).toEqual(['payApi']);
    expect(logs).toEqual([]);
  });

  it("is warned about through Nest's logger when a similarly spelt one is configured, and refused when strict", async () => {
    write('resilience4j.retry.instances.pay-api.maxAttempts: 5');
    const { logs } = await boot([Payments], { ...DEFAULT_FILES, log: 'none' });
    expect(logs).toEqual([expect.stringMatching(/^warn: .*'payApi' is not configured, but 'pay-api' is/)]);
    await expect(boot([Payments], { ...DEFAULT_FILES, strict: true })).rejects.toThrow("but 'pay-api' is");
  });
});

describe('a variable for an instance that does not exist', () => {
  class Payments {
    @Retryable('pay-api')
    async pay() {}
  }
  const logsWith = async (variable) => (await boot([Payments], { env: { [variable]: '4' } })).logs;

  it('is warned about when a similar name does', async () => {
    expect(await logsWith('RESILIENCE_RETRY_INSTANCES_PAYAPY_MAXATTEMPTS')).toEqual([
      expect.stringMatching(/^warn: RESILIENCE_RETRY_INSTANCES_PAYAPY_MAXATTEMPTS: .*the nearest is 'pay-api'$/),
    ]);
  });

  it('is left for code to ask for otherwise', async () => {
    expect(await logsWith('RESILIENCE_RETRY_INSTANCES_SHIPPING_MAXATTEMPTS')).toEqual([]);
    expect(await logsWith('RESILIENCE_RETRY_INSTANCES_PAYAPI_MAXATTEMPTS')).toEqual([]);
  });
});
