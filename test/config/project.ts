import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach } from '@jest/globals';
import { loadConfig } from 'nestjs-seawall/config';
import { describeProblem, patterns, ResilienceConfigError } from '../../packages/core/index.js';

// Each test that imports this file works in an empty folder of its own.
const home = process.cwd();
let folder;

beforeEach(() => {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'seawall-config-')));
  process.chdir(folder);
});

afterEach(() => {
  process.chdir(home);
  rmSync(folder, { recursive: true });
});

export const inRepository = (path) => join(home, path);

/** Takes the indentation of a template literal away, and its first line end. */
function dedent(text) {
  const indent = /^\n( *)/.exec(text)?.[1];
  return indent === undefined ? text : text.replaceAll(`\n${indent}`, '\n').slice(1);
}

/** Writes files by path. Text alone is application.yml. */
export function write(files) {
  for (const [path, content] of Object.entries(typeof files === 'string' ? { 'application.yml': files } : files)) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, typeof content === 'string' ? dedent(content) : content);
  }
}

/** Writes and loads files. The result has the warnings, and for each pattern a function from a name to its config. */
export function load(files, options = {}) {
  write(files);
  const warnings = [];
  const loaded = loadConfig({ env: {}, logger: { warn: (message) => warnings.push(message) }, ...options });
  const registries = Object.fromEntries(
    Object.entries(patterns).map(([key, { Registry }]) => [key, new Registry(loaded[key], { logger: { warn() {} } })]),
  );
  const configs = Object.entries(registries).map(([key, registry]) => [key, (name) => registry[key](name).config]);
  const names = (key) => registries[key].getAll().map(({ name }) => name);
  return { warnings, loaded, registries, names, ...Object.fromEntries(configs) };
}

/** The problems with which loading fails, one line each. */
export function errorsOf(files, options = {}) {
  try {
    load(files, options);
  } catch (error) {
    if (error instanceof ResilienceConfigError) return error.problems.map(describeProblem);
    throw error;
  }
  throw new Error('Expected the configuration to be refused.');
}

/** application.yml with one instance, `pay`, whose options start on line 2. */
export const pay = (pattern, ...lines) =>
  [`resilience4j.${pattern}.instances.pay:`, ...lines.map((line) => `  ${line}`), ''].join('\n');

export async function until(condition) {
  const deadline = Date.now() + 20_000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`Still not true: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}
