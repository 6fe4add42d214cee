import { execFile } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { promisify } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { build } from 'esbuild';
import { Retryable, TimeLimiter } from 'nestjs-seawall';
import { nearbyFiles } from '../../packages/config/sources/nearby.js';
import { boot } from '../support/boot.js';
import { inRepository, load, pay, write } from './project.js';

const matching = expect.stringMatching;
const LIMIT = pay('timelimiter', 'timeoutDuration: 2s');

class Payments {
  @TimeLimiter('pay')
  async charge() {}
}

async function logsOf(files, options = {}, provider = Payments) {
  write(files);
  return (await boot([provider], { file: undefined, strict: true, ...options })).logs;
}

const warningsOf = async (...args) => (await logsOf(...args)).filter((line) => line.startsWith('warn'));

describe('start-up', () => {
  it('logs one line with the files and profiles in force', async () => {
    expect(await logsOf({ 'application.yml': LIMIT, 'config/application-qa.yml': '' }, { profiles: 'eu,qa' })).toEqual([
      'log: Configuration files: application.yml, config/application-qa.yml; profiles: eu, qa',
    ]);
  });

  it('says where it looked when decorators name instances and there are no settings, and strict still starts', async () => {
    expect(await logsOf({})).toEqual([
      matching(`^warn: No settings were found for 'pay'.*Looked for application.yml.* in ${process.cwd()} `),
      'log: Configuration files: none; profiles: default',
    ]);
  });

  it.each([
    'src/application.yml',
    'src/main/resources/application.properties',
    'dist/application.yml',
    'apps/shop/application.yml',
    'packages/shop/src/application.yaml',
    'application.json',
    'config/resilience.yml',
    'application-prod.yml',
  ])('points to %s', async (path) => {
    expect(await warningsOf({ [path]: LIMIT })).toEqual([expect.stringContaining(`Nearby, but not read: ${path}`)]);
  });

  it("looks beside the entry script, and at the running app before a monorepo's others", () => {
    write({ 'out/shop/application.yml': '', 'apps/admin/application.yml': '', 'apps/shop/application.yml': '' });
    const inProject = (path) => `${process.cwd()}/${path}`;
    expect(nearbyFiles(inProject('out/shop/main.js')).slice(0, 3)).toEqual(
      ['out/shop', 'apps/shop', 'apps/admin'].map((folder) => inProject(`${folder}/application.yml`)),
    );
  });

  it('points to a file that was left behind although a variable sets something else', async () => {
    const env = { RESILIENCE_RETRY_CONFIGS_DEFAULT_MAX_ATTEMPTS: '2' };
    expect(await warningsOf({ 'src/application.yml': LIMIT }, { env })).toEqual([matching(/Nearby.*src.application/)]);
  });

  it('warns when the file that it found has no settings', async () => {
    expect(await warningsOf('server.port: 80')).toEqual([matching(/Read application.yml, and found none/)]);
  });

  it.each([
    ['the config option', { config: { timeLimiter: { instances: { pay: {} } } } }],
    ['a variable', { env: { RESILIENCE_TIMELIMITER_INSTANCES_PAY_TIMEOUT_DURATION: '2s' } }],
    ['file: []', { file: [] }],
  ])('does not miss the file with %s', async (_source, options) => {
    expect(await warningsOf({ 'src/application.yml': LIMIT }, options)).toEqual([]);
  });
});

describe('a named file with no settings', () => {
  it.each([
    ['a ConfigMap', `kind: ConfigMap\ndata:\n  application.yml: |\n    resilience4j: {}`, /Kubernetes manifest.*mount/],
    ['a Compose file', 'services:\n  shop:\n    environment: [RESILIENCE_PROFILES=qa]', /Compose file/],
    ['an empty one', '', /top-level resilience4j or resilience key/],
  ])('is told: %s', async (_kind, text, advice) => {
    const files = { 'a.yml': LIMIT, 'b.yml': text };
    const { warnings } = load(files, { file: ['a.yml', 'b.yml'], strict: true });
    expect(warnings).toEqual([matching(/^b.yml: has no resilience settings/)]);
    expect(warnings[0]).toMatch(advice);
    expect(await warningsOf({}, { file: ['a.yml', 'b.yml'] })).toEqual([`warn: ${warnings[0]}`]);
  });

  it('is not one whose import or profile has them', () => {
    const files = { 'a.yml': 'spring.config.import: c.yml', 'b.yml': '', 'c.yml': LIMIT, 'b-default.yml': LIMIT };
    expect(load(files, { file: ['a.yml', 'b.yml'] }).warnings).toEqual([]);
  });

  it("is not one that fills a decorator's placeholder", async () => {
    class Mailer {
      @Retryable({ maxAttempts: '${mail.attempts:2}' })
      async send() {}
    }
    expect(await warningsOf({ 'a.properties': 'mail.attempts=4' }, { file: 'a.properties' }, Mailer)).toEqual([]);
  });
});

describe('a bundle', () => {
  const MAIN = `
    import 'reflect-metadata';
    import { Injectable, Module } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    import { ResilienceModule, Retryable } from 'nestjs-seawall';

    class DeclinedError extends Error {}

    @Injectable()
    class Payments {
      charges = 0;
      reports = 0;
      @Retryable('pay') async charge() { this.charges++; throw new DeclinedError(); }
      @Retryable({ waitDuration: 0 }) async report() { this.reports++; throw new Error(); }
    }

    const errors = process.argv.includes('registered') ? { DeclinedError } : {};
    @Module({ imports: [ResilienceModule.forRoot({ strict: true, errors })], providers: [Payments] })
    class AppModule {}

    const warnings = [];
    const logger = { log() {}, error: console.error, warn: (message) => warnings.push(message) };
    const payments = (await NestFactory.createApplicationContext(AppModule, { logger })).get(Payments);
    await Promise.allSettled([payments.charge(), payments.report()]);
    console.log(JSON.stringify({ ...payments, warnings }));`;

  const SETTINGS = `
    resilience4j.retry.instances:
      pay:
        waitDuration: 0
        ignoreExceptions: [DeclinedError, TypeError, ECONNRESET, 404, IOException, NotFoundException, CallNotPermittedError]
      Payments.report:
        maxAttempts: 5`;

  async function runBundle(options, ...args) {
    write({ 'main.ts': MAIN, 'application.yml': SETTINGS });
    symlinkSync(inRepository('node_modules'), 'node_modules');
    await build({
      absWorkingDir: process.cwd(),
      entryPoints: ['main.ts'],
      outfile: 'main.mjs',
      bundle: true,
      minify: true,
      format: 'esm',
      platform: 'node',
      packages: 'external',
      alias: { 'nestjs-seawall': inRepository('dist/esm/nestjs/public.js') },
      tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
      ...options,
    });
    const { stdout } = await promisify(execFile)(process.execPath, ['main.mjs', ...args], { env: {} });
    return JSON.parse(stdout);
  }

  const LOST_ERROR = matching(/^application.yml:4: .*minified.*'DeclinedError'.*errors: { DeclinedError }.*keep-names/);
  const LOST_METHOD = matching(/retry.instances.Payments.report: .*minified.*name: 'Payments.report'.*keep-names/);

  it('that is minified is told which names match nothing, and the fixes', async () => {
    expect(await runBundle({})).toEqual({ charges: 3, reports: 3, warnings: [LOST_ERROR, LOST_METHOD] });
  });

  it('is told the same when the library is left outside it', async () => {
    const library = inRepository('dist/esm/nestjs/public.js');
    expect((await runBundle({ external: [library] })).warnings).toEqual([LOST_ERROR, LOST_METHOD]);
  });

  it('matches an error that is registered', async () => {
    expect(await runBundle({}, 'registered')).toMatchObject({ charges: 1, warnings: [LOST_METHOD] });
  });

  it('that keeps its names has all its settings, and no warning', async () => {
    expect(await runBundle({ keepNames: true })).toEqual({ charges: 1, reports: 5, warnings: [] });
  });
});
