import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { execute } from '../../packages/cli/check-command.js';
import { run } from '../../packages/cli/run.js';
import { errorsOf, inRepository, pay, write } from './project.js';

const check = (args = [], env = {}) => execute(args, { env });
const report = (args = [], env = {}) => JSON.parse(check([...args, '--json'], env).stdout);

const FILES = {
  'application.yml': `
    resilience4j.retry:
      configs.default.waitDuration: 2s
      instances.pay.maxAttempts: 4`,
  'application-qa.yml': pay('retry', 'maxAttempts: unlimited'),
};

it("prints each instance's effective values and where each came from", () => {
  write(FILES);
  const { exitCode, stdout: output } = check([], { RESILIENCE_RETRY_INSTANCES_PAY_JITTER: 'full' });
  expect(exitCode).toBe(0);
  expect(output.replace(/ +/g, ' ').split('\n')).toEqual(
    expect.arrayContaining([
      'Files: application.yml',
      'retry pay',
      ' maxAttempts 4 application.yml:3',
      ' waitDuration 2000 ms application.yml:2 (retry.configs.default.waitDuration)',
      ' jitter full RESILIENCE_RETRY_INSTANCES_PAY_JITTER',
      ' failAfterMaxAttempts false default',
      'retry (any other name)',
      'Valid: 1 instance, 0 warnings.',
    ]),
  );
});

it('gives the same as JSON, for a named file and profile', () => {
  write(FILES);
  expect(report(['application.yml', '--profile', 'qa'])).toMatchObject({
    valid: true,
    files: ['application.yml', 'application-qa.yml'],
    profiles: ['qa'],
    instances: {
      retry: {
        pay: {
          maxAttempts: { value: 'unlimited', source: 'application-qa.yml:2', key: 'retry.instances.pay.maxAttempts' },
        },
        '*': { maxAttempts: { value: 3, source: 'default' }, waitDuration: { value: 2000 } },
      },
    },
  });
});

it('does not credit a line with a default that the line only leaves in place', () => {
  write(pay('retry', 'retryExceptions: Gone'));
  expect(report().instances.retry.pay.retryFor).toEqual({ value: [], source: 'default' });
});

it('reports the errors that stop start-up, and exits with 1', () => {
  const errors = errorsOf(pay('retry', 'maxAttempts: many', 'baseConfig: gone'));
  const { exitCode, stdout: output } = check();
  expect(exitCode).toBe(1);
  expect(output.match(/(?<=^error: ).*/gm)).toEqual(errors);
});

it("does not fail for what only the application's code can supply, unless strict and not told of it", () => {
  write(pay('retry', 'resultPredicate: a.IsEmpty', 'retryFor: a.Gone', 'shared: true'));
  expect(report()).toMatchObject({
    valid: true,
    warnings: [{ source: 'application.yml:2' }, { source: 'application.yml:3' }],
  });
  expect(check(['--strict']).exitCode).toBe(1);
  expect(check(['--strict', '--registered', 'IsEmpty,Gone']).exitCode).toBe(0);
});

it('says plainly that a file cannot start the application until its predicates are registered', () => {
  write(pay('retry', 'resultPredicate: a.IsEmpty'));
  expect(check().stdout.split('\n').slice(-2)).toEqual([
    expect.stringMatching(/^The application cannot start until these predicates are registered: 'a.IsEmpty'/),
    'Incomplete: 1 instance, 1 warning.',
  ]);
  expect(report().predicatesNeeded).toEqual(['a.IsEmpty']);
  expect(check(['--registered', 'IsEmpty']).stdout).toMatch(/\nValid: 1 instance, 0 warnings.$/);
});

it.each([
  ['no file', {}, [], /Looked for application.yml.* in .*seawall-config-/],
  ['a file in src/', { 'src/application.yml': FILES['application.yml'] }, [], /Nearby, but not read: src.application/],
  ['an empty file', { 'application.yml': '' }, [], /Read application.yml, and found none/],
  ['a named file about other things', { 'a.yml': 'server.port: 80' }, ['a.yml'], /a.yml: has no resilience settings/],
  ['settings for another profile', { 'a.yml': `spring.profiles: qa\n${pay('retry')}` }, ['a.yml'], /profiles default/],
])('does not call nothing valid: %s', (_case, files, args, advice) => {
  write(files);
  const { exitCode, stdout: output } = check(args);
  expect(exitCode).toBe(1);
  expect(output).toMatch(/error: no settings were found.*\n\nNot valid: 1 error/);
  expect(output).toMatch(advice);
});

it('follows profiles and imports as start-up does', () => {
  write({
    'application.yml': 'spring: { profiles.include: eu, config.import: pay.yml }',
    'pay.yml': pay('retry', 'maxAttempts: 4'),
    'pay-eu.yml': pay('retry', 'maxAttempts: 5'),
  });
  expect(report(['--strict'], { SPRING_PROFILES_ACTIVE: 'qa' })).toMatchObject({
    files: ['application.yml', 'pay.yml', 'pay-eu.yml'],
    profiles: ['eu', 'qa'],
    instances: { retry: { pay: { maxAttempts: { value: 5, source: 'pay-eu.yml:2' } } } },
  });
});

it('reads a .env file beneath the real environment, blank and stray lines included', () => {
  const prefix = 'RESILIENCE_RETRY_INSTANCES_PAY';
  write({
    '.env': `A=1\n  \n${prefix}_MAX_ATTEMPTS=5 # note\r\nstray\nexport ${prefix}_JITTER="full"\n${prefix}_WAIT_DURATION=1`,
  });
  expect(report(['.env'], { [`${prefix}_WAIT_DURATION`]: '2' }).instances.retry.pay).toMatchObject({
    maxAttempts: { value: 5 },
    jitter: { value: 'full' },
    waitDuration: { value: 2 },
  });
});

it('warns of a .env file that the application could not read', () => {
  write({ '.env': Buffer.from('\ufeffA=1', 'utf16le') });
  expect(report(['.env']).warnings).toEqual([{ source: '.env', message: expect.stringContaining('UTF-16') }]);
});

it.each([[[]], [['chek']], [['check', '--jsno']], [['check', '--profile']]])(
  'answers %j with its usage and 2',
  async (args) => {
    expect(await run(args, { env: {} })).toEqual({
      exitCode: 2,
      stderr: expect.stringContaining('Usage: nestjs-seawall check'),
    });
  },
);

it('takes flags before the command too', async () => {
  write(FILES);
  const { stdout } = await run(['--profile', 'qa', '--json', 'check'], { env: {} });
  expect(JSON.parse(stdout).profiles).toEqual(['qa']);
});

it("runs as the package's bin", () => {
  const { bin } = JSON.parse(readFileSync(inRepository('package.json'), 'utf8'));
  const command = [inRepository(bin['nestjs-seawall']), 'check', 'gone.yml'];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { encoding: 'utf8' });
  expect({ status, stdout, stderr }).toEqual({
    status: 1,
    stdout: expect.stringContaining('no such file'),
    stderr: '',
  });
});
