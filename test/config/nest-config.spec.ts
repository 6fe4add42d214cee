import { afterEach, describe, expect, it } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import { ConfigModule, ConfigService, registerAs } from '@nestjs/config';
import { NestFactory } from '@nestjs/core';
import { ResilienceModule, ResilienceReloader, Retryable, RetryRegistry } from 'nestjs-seawall';
import { resilienceLoader } from 'nestjs-seawall/config';
import { pay, write } from './project.js';

const VARIABLE = 'RESILIENCE_RETRY_INSTANCES_PAY_MAX_ATTEMPTS';
const open = [];

afterEach(async () => {
  for (const app of open.splice(0)) await app.close();
  delete process.env[VARIABLE];
});

async function start(imports, providers = []) {
  @Module({ imports, providers })
  class AppModule {}
  const warnings = [];
  const logger = { log() {}, error() {}, warn: (message) => warnings.push(message) };
  const app = await NestFactory.createApplicationContext(AppModule, { logger, abortOnError: false });
  open.push(app);
  return { app, warnings, config: (name = 'pay') => app.get(RetryRegistry).retry(name).config };
}

const tree = (options) => ({ retry: { instances: { pay: options } } });
const later = (value) => new Promise((resolve) => setImmediate(() => setImmediate(resolve, value)));

describe.each([
  ['before ours', (config) => [config, ResilienceModule.forRoot()]],
  ['after ours', (config) => [ResilienceModule.forRoot(), config]],
])('a ConfigModule that is imported %s', (_order, imports) => {
  it.each([true, false])('gives its namespace from an async factory (global: %s)', async (isGlobal) => {
    const load = [registerAs('resilience', () => later(tree({ maxAttempts: 7 })))];
    const { config } = await start(imports(ConfigModule.forRoot({ isGlobal, load })));
    expect(config().maxAttempts).toBe(7);
  });

  it('gives the values of .env', async () => {
    write({ '.env': `${VARIABLE}=8` });
    const { config } = await start(imports(ConfigModule.forRoot()));
    expect(config().maxAttempts).toBe(8);
  });
});

it('waits for a namespace that a feature module registers', async () => {
  @Module({ imports: [ConfigModule.forFeature(registerAs('resilience', () => later(tree({ maxAttempts: 7 }))))] })
  class Feature {}
  const { config } = await start([ResilienceModule.forRoot(), ConfigModule.forRoot(), Feature]);
  expect(config().maxAttempts).toBe(7);
});

it('ranks the namespace above the config option and below the files', async () => {
  write(pay('retry', 'maxAttempts: 3'));
  const { config } = await start([
    ConfigModule.forRoot({ load: [() => ({ resilience: tree({ maxAttempts: 2, waitDuration: 2 }) })] }),
    ResilienceModule.forRoot({ config: tree({ maxAttempts: 1, waitDuration: 1, maxDuration: 1 }) }),
  ]);
  expect(config()).toMatchObject({ maxAttempts: 3, waitDuration: 2, maxDuration: 1 });
});

it('names ConfigModule as the source of a mistake', async () => {
  const load = [() => ({ resilience: tree({ maxAttempts: 0 }) })];
  await expect(start([ConfigModule.forRoot({ load }), ResilienceModule.forRoot()])).rejects.toThrow(
    'ConfigModule: retry.instances.pay.maxAttempts: expected',
  );
});

it('fills in placeholders from any namespace, and sees set() at a reload', async () => {
  class Mailer {
    @Retryable({ name: 'mail', maxAttempts: '${mail.attempts}' })
    async send() {}
  }
  const imports = [ConfigModule.forRoot({ load: [() => ({ mail: { attempts: 6 } })] }), ResilienceModule.forRoot()];
  const { app, config } = await start(imports, [Mailer]);
  expect(config('mail').maxAttempts).toBe(6);
  app.get(ConfigService).set('resilience.retry.instances.mail.waitDuration', '2s');
  await app.get(ResilienceReloader).reload();
  expect(config('mail').waitDuration).toBe(2000);
});

it('works with forRootAsync injecting the ConfigService', async () => {
  write({ 'other.yml': pay('retry', 'maxAttempts: 9') });
  const { config } = await start([
    ConfigModule.forRoot({ isGlobal: true, load: [() => later({ file: 'other.yml' })] }),
    ResilienceModule.forRootAsync({
      inject: [ConfigService],
      useFactory: (service) => ({ file: service.get('file') }),
    }),
  ]);
  expect(config().maxAttempts).toBe(9);
});

it("takes a namespace that is given to forRootAsync for the module's options", async () => {
  const namespace = registerAs('resilience', () => ({ strict: true, config: tree({ maxAttempts: 9 }) }));
  const { config } = await start([ConfigModule.forRoot(), ResilienceModule.forRootAsync(namespace.asProvider())]);
  expect(config().maxAttempts).toBe(9);
});

it("leaves an application's own ConfigService alone", async () => {
  @Injectable()
  class ConfigService {
    get(key) {
      throw new Error(`${key} is not set`);
    }
  }
  @Module({ providers: [ConfigService] })
  class ConfigModule {}
  const { config } = await start([ConfigModule, ResilienceModule.forRoot()]);
  expect(config().maxAttempts).toBe(3);
});

describe('the loader', () => {
  const imports = (options = {}) => [
    ConfigModule.forRoot({ load: [resilienceLoader({ file: 'policies.yml', profiles: 'qa' })] }),
    ResilienceModule.forRoot(options),
  ];

  it('gives ConfigService the validated tree, and the module the files', async () => {
    write({
      'policies.yml': pay(
        'retry',
        'wait-duration: 2s',
        'resultPredicate: a.IsEmpty',
        'retryFor: java.io.IOException',
        'jiter: full',
      ),
      'policies-qa.yml': pay('retry', 'max-attempts: 4'),
    });
    const IsEmpty = () => false;
    const { app, config, warnings } = await start(imports({ predicates: { IsEmpty } }));
    expect(app.get(ConfigService).get('resilience.retry.instances.pay')).toEqual({
      waitDuration: 2000,
      resultPredicate: 'a.IsEmpty',
      retryFor: ['java.io.IOException'],
      maxAttempts: 4,
    });
    expect(config()).toMatchObject({ waitDuration: 2000, maxAttempts: 4, resultPredicate: IsEmpty });
    expect(warnings).toEqual([expect.stringMatching(/^policies.yml:5: .*nearest is jitter/)]);

    write({ 'policies-qa.yml': '' });
    await app.get(ResilienceReloader).reload();
    expect(config().maxAttempts).toBe(3);
  });

  it('stops start-up with file and line', async () => {
    write({ 'policies.yml': pay('retry', 'maxAttempts: 0') });
    await expect(start(imports())).rejects.toThrow('policies.yml:2: retry.instances.pay.maxAttempts');
  });
});
