// Measures how loading grows with the number of instances, and how fast files past the limits are refused.
// Usage: npm run build && node bench/config-load.js   (exits 1 if the time per instance more than doubles)
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadConfig } from '../dist/esm/config/public.js';
import { ResilienceConfigError, RetryRegistry } from '../dist/esm/core/public.js';

const SIZES = [1000, 2500, 10_000];
const ROUNDS = 5;

const folder = mkdtempSync(join(tmpdir(), 'config-load-'));
const lines = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join('\n');
const instances = (count, body) => `resilience4j.retry.instances:\n${lines(count, (i) => `  api${i}:\n${body(i)}`)}\n`;

function file(name, text) {
  writeFileSync(join(folder, name), text);
  return { file: join(folder, name), env: {} };
}

const FORMS = {
  YAML: (count) =>
    file(
      'a.yml',
      instances(count, () => '    maxAttempts: 4\n    waitDuration: 2s'),
    ),
  'YAML with merge keys': (count) =>
    file('a.yml', `base: &base { waitDuration: 2s }\n${instances(count, () => '    <<: *base\n    maxAttempts: 4')}`),
  'YAML with placeholders': (count) =>
    file(
      'a.yml',
      instances(count, (i) => `    maxAttempts: \${limit.${i}:4}\n    waitDuration: 2s`),
    ),
  'YAML with a misspelt key each': (count) =>
    file(
      'a.yml',
      instances(count, () => '    maxAtempts: 4\n    waitDuration: 2s'),
    ),
  '.properties': (count) =>
    file(
      'a.properties',
      lines(
        count * 2,
        (i) => `resilience4j.retry.instances.api${i >> 1}.${i % 2 ? 'max-attempts=4' : 'wait-duration=2s'}`,
      ),
    ),
  'YAML and a variable each': (count) => ({
    ...file(
      'a.yml',
      instances(count, () => '    waitDuration: 2s'),
    ),
    env: Object.fromEntries(
      Array.from({ length: count }, (_, i) => [`RESILIENCE_RETRY_INSTANCES_API${i}_MAX_ATTEMPTS`, '4']),
    ),
  }),
};

const REFUSED = {
  'a file of 6 MiB': () => file('a.yml', '#'.repeat(6 * 2 ** 20)),
  'a million open brackets': () => file('a.yml', `a: ${'['.repeat(1e6)}`),
  'aliases that expand to a billion values': () =>
    file('a.yml', `a0: &a0 x\n${lines(9, (i) => `a${i + 1}: &a${i + 1} [${Array(10).fill(`*a${i}`).join(', ')}]`)}`),
};

/** Processor time, which other work on the machine disturbs less than it does the clock. */
function medianMs(work) {
  const times = Array.from({ length: ROUNDS }, () => {
    const start = process.cpuUsage();
    work();
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  });
  return times.sort((a, b) => a - b)[ROUNDS >> 1];
}

function load(sources, count) {
  const registry = new RetryRegistry(loadConfig({ ...sources, logger: { warn() {} } }).retry);
  if (registry.getAll().length !== count) throw new Error(`Expected ${count} instances.`);
}

function refuse(sources) {
  try {
    loadConfig(sources);
  } catch (error) {
    if (error instanceof ResilienceConfigError) return;
    throw error;
  }
  throw new Error('Expected a refusal.');
}

try {
  const growth = Object.entries(FORMS).map(([form, write]) => {
    const times = SIZES.map((count) => {
      const sources = write(count);
      return medianMs(() => load(sources, count));
    });
    const ratio = times.at(-1) / SIZES.at(-1) / (times[0] / SIZES[0]);
    if (ratio > 2) process.exitCode = 1;
    const cells = SIZES.map((count, i) => [`${count} (ms)`, Math.round(times[i])]);
    return [form, { ...Object.fromEntries(cells), 'per instance, largest / smallest': Number(ratio.toFixed(2)) }];
  });
  console.table(Object.fromEntries(growth));
  const refusals = Object.entries(REFUSED).map(([name, write]) => {
    const sources = write();
    return [name, { 'refused in (ms)': Math.round(medianMs(() => refuse(sources))) }];
  });
  console.table(Object.fromEntries(refusals));
} finally {
  rmSync(folder, { recursive: true });
}
