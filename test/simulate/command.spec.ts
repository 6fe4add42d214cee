import { mkdirSync, readFileSync } from 'node:fs';
import { describe, expect, it, jest } from '@jest/globals';
import { run } from '../../packages/cli/run.js';
import { pay, write } from '../config/project.js';

// Each report plays over forty runs.
jest.setTimeout(120_000);

const LIGHT = ['--rate', '10', '--latency', '200ms'];
const simulate = (args = [], terminal) => run(['simulate', ...LIGHT, ...args], { env: {}, terminal });

async function report(files, ...args) {
  write(files);
  const { stdout, stderr } = await simulate(['--json', ...args]);
  expect(stderr).toBeUndefined();
  const parsed = JSON.parse(stdout);
  return { ...parsed, scoresIn: (name) => parsed.outages.find((outage) => outage.name === name).scores };
}

const BREAKER = pay('circuitbreaker', 'slidingWindowSize: 20', 'waitDurationInOpenState: 5m');

describe('the worst finding', () => {
  it('names the option behind it and its line, and holds when the file is changed as it says', async () => {
    const { version, finding } = await report(BREAKER);
    expect(version).toBe(1);
    expect(finding.text).toMatch(
      /Behind it is circuitBreaker.waitDurationInOpenState \(300 s, application.yml:3\): with 1 s,/,
    );
    expect(finding.changes).toEqual([{ option: 'circuitBreaker.waitDurationInOpenState', value: 1000 }]);
    const changed = await report(BREAKER.replace('5m', '1s'));
    expect(changed.scoresIn(finding.outage).yours).toEqual(finding.scoresWithChanges);
  });

  it.each([
    [
      pay('ratelimiter', 'limitForPeriod: 3', 'timeoutDuration: 0'),
      /^With nothing wrong.*rateLimiter.limitForPeriod \(3,/,
    ],
    [pay('bulkhead', 'maxConcurrentCalls: 1'), /^With nothing wrong.*bulkhead.maxConcurrentCalls \(1,/],
    [pay('timelimiter', 'timeoutDuration: 150ms'), /^With nothing wrong.*timeLimiter.timeoutDuration \(150 ms,/],
    [
      pay('retry', 'maxAttempts: 10', 'waitDuration: 10ms'),
      /attempts for each call. Behind it is retry.maxAttempts \(10,/,
    ],
    [pay('timelimiter', 'timeoutDuration: 1s'), /Behind it is that no bulkhead.maxConcurrentCalls is set/],
  ])('blames the right option of %j', async (file, text) => {
    expect((await report(file)).finding.text).toMatch(text);
  });

  it('is reached even when retries have no wait and no end', async () => {
    const file = pay('retry', 'maxAttempts: unlimited', 'waitDuration: 0');
    const { finding, scoresIn } = await report(file, '--rate', '0.5', '--latency', '40ms');
    expect(scoresIn('down').yours).toBeNull();
    expect(finding.text).toMatch(/the run was stopped. Behind it is retry.maxAttempts \(unlimited,/);
  });
});

describe('Adaptive', () => {
  it('does no better than settings that are the same', async () => {
    const { outages, comparison } = await report(pay('adaptive', 'deadline: 1s'));
    for (const { scores } of outages) expect(scores.yours).toEqual(scores.adaptive);
    expect(comparison).toMatch(/equally well/);
  });

  it('may retry only beside settings that do, and is said to lose where it does', async () => {
    expect((await report(BREAKER)).adaptive).toEqual({ idempotent: false });
    const { adaptive, assumptions, comparison } = await report(pay('retry', 'maxAttempts: 4', 'waitDuration: 1ms'));
    expect(adaptive).toEqual({ idempotent: true });
    expect(assumptions).toContainEqual(expect.stringContaining('idempotent: true'));
    expect(comparison).toMatch(/Your settings served more than Adaptive in .*"60% fail"/);
  });
});

describe('the stack', () => {
  it('nests by aspect order', async () => {
    const both = pay('retry', 'maxAttempts: 2') + BREAKER;
    expect((await report(both)).patterns).toEqual(['retry', 'circuitBreaker']);
    const turned = await report(`${both}resilience4j.circuitbreaker.circuitBreakerAspectOrder: 1`);
    expect(turned.patterns).toEqual(['circuitBreaker', 'retry']);
  });

  it('has a pattern with only a default config when asked to, and otherwise says that it has not', async () => {
    const file = `${BREAKER}resilience4j.retry.configs.default.maxAttempts: 2`;
    expect((await report(file)).assumptions).toContainEqual(expect.stringContaining('add --with retry'));
    expect((await report(file, '--with', 'retry')).patterns).toEqual(['retry', 'circuitBreaker']);
  });

  it('has a hedge, and says that it has no cache', async () => {
    const { patterns, assumptions, adaptive, scoresIn } = await report(
      pay('cache', 'ttl: 1m') + pay('hedge', 'delay: 400ms'),
    );
    expect([patterns, adaptive]).toEqual([['hedge'], { idempotent: true }]);
    expect(assumptions).toContainEqual(expect.stringMatching(/^The cache is left out/));
    expect(scoresIn('2% take very long').yours.load).toBeGreaterThan(1);
  });

  it('has one shared instance for all replicas', async () => {
    const loadWith = async (shared) => {
      const { scoresIn } = await report(pay('bulkhead', 'maxConcurrentCalls: 2', `shared: ${shared}`));
      return scoresIn('overload, ten replicas').yours.medianMs;
    };
    expect(await loadWith(true)).toBeLessThan(500);
    expect(await loadWith(false)).toBeGreaterThan(1500);
  });

  it.each([
    ['retryExceptions: java.io.IOException', [3, 1], /retryExceptions does not match a 503, or a 429/],
    ['retryExceptions: com.acme.GatewayException', [3, 2], /names com.acme.GatewayException.*Every failure/],
    ['ignoreExceptions: DeclinedException', [3, 2], /names DeclinedException.*No simulated failure/],
    ['retryExceptionPredicate: com.acme.Retryable', [3, 2], /'com.acme.Retryable'.*yes to every transient/],
    ['intervalBiFunction: com.acme.Waits', [3, 2], /'com.acme.Waits'.*left out/],
    ['stateful: true', [1, 1], /The retry is left out: it is stateful/],
  ])('runs with %s, and says what it assumed', async (line, loads, assumption) => {
    const { scoresIn, assumptions } = await report(pay('retry', line));
    expect(['down', '60% fail'].map((name) => Math.round(scoresIn(name).yours.load))).toEqual(loads);
    expect(assumptions).toContainEqual(expect.stringMatching(assumption));
  });
});

describe('the output', () => {
  it('fits 80 columns, ends with the finding, and is the same each time', async () => {
    write(BREAKER);
    const { exitCode, stdout } = await simulate();
    expect(exitCode).toBe(0);
    expect(Math.max(...stdout.split('\n').map((line) => line.length))).toBeLessThan(80);
    expect(stdout).toMatch(
      /\ndown\n {2}Your settings +0% +0.\d\d× +- +1 ms +over 20 s\n {2}No protection +100% +1.00×/,
    );
    expect(stdout.split('\n\n').at(-1)).toMatch(/^Worst finding: /);
    expect((await simulate()).stdout).toBe(stdout);
    expect((await simulate(['--seed', '2'])).stdout.replace('seed 2', 'seed 1')).not.toBe(stdout);
  });

  it('shows progress on a terminal, and erases it', async () => {
    write(BREAKER);
    const written = [];
    await simulate([], { columns: 30, write: (text) => written.push(text) });
    expect(written[0]).toBe('\r\x1b[K[....................] health');
    expect(written.at(-1)).toBe('\r\x1b[K');
  });

  it('includes a page with a plot for each run, in which names stay text', async () => {
    const name = '<img src=x>&"';
    write({ 'a.json': JSON.stringify({ resilience4j: { retry: { instances: { [name]: { maxAttempts: 2 } } } } }) });
    const { stdout } = await simulate(['a.json', '--json', '--html', 'report.html']);
    const page = readFileSync('report.html', 'utf8');
    expect(page).toContain('<h1>Outages for &#60;img src=x&#62;&#38;&#34;</h1>');
    expect(page).not.toMatch(/<img|<script|<link|https?:|NaN|undefined/);
    expect(page.match(/<svg/g)).toHaveLength(3 * JSON.parse(stdout).outages.length);
  });

  it('is still printed when the page cannot be written', async () => {
    write(BREAKER);
    mkdirSync('taken.html');
    expect(await simulate(['--html', 'taken.html'])).toEqual({
      exitCode: 1,
      stdout: expect.stringContaining('Worst finding'),
      stderr: expect.stringContaining('could not write taken.html'),
    });
  });
});

it.each([
  [['--instance', 'pya'], 1, /no instance is named 'pya'; the nearest is 'pay'/],
  [[], 1, /choose an instance with --instance; the instances are 'mail', 'pay'/],
  [['gone.yml'], 1, /gone.yml.*no such file/],
  [['--instance', 'pay', '--rate', 'lots'], 2, /--rate takes a number/],
  [['--instance', 'pay', '--rate', '1000000'], 2, /rate must be from 0.01 to 50,000/],
  [['--instance', 'pay', '--deadline', '100ms'], 2, /deadline must be a time from 250 ms/],
  [['--with', 'fuse'], 2, /--with takes any of retry, /],
  [['--seed', '1.5'], 2, /--seed takes a whole number/],
  [['--html', 'application.yml'], 2, /ends in .html/],
  [['--html', 'gone/report.html'], 2, /folder that is missing/],
])('answers %j with exit code %d and a reason on stderr alone', async (args, exitCode, reason) => {
  write(`${BREAKER}resilience4j.retry.instances.mail.maxAttempts: 2`);
  expect(await simulate(args)).toEqual({ exitCode, stderr: expect.stringMatching(reason) });
});
