import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, it } from '@jest/globals';
import fc from 'fast-check';
import { folderOf, RELEASES, TODAY } from '../../../scripts/compat/releases.js';
import { compile, expectSameOutcomes, sample, SILENT } from './compare.js';

const folder = mkdtempSync(join(tmpdir(), 'seawall-compat-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Every key that a version takes, such as `retry.*.maxAttempts`, with its description. */
async function keysOf(version) {
  const { MODULES, leafOptions } = await import(join(folderOf(version), 'packages/config/binding/vocabulary.ts'));
  return new Map(
    MODULES.flatMap(({ key, entryKeys, settings }) => [
      ...leafOptions(entryKeys, `${key}.*.`),
      ...leafOptions(settings, `${key}.`),
    ]),
  );
}

const SUITABLE = {
  integer: ['1', '2', '5', '100'],
  number: ['0.5', '1', '2', '50'],
  duration: ['10', '250ms', '2s', 'PT1M', '${UNSET:3s}'],
  boolean: ['true', 'false'],
  errors: ['Error', '503,5xx', 'ECONNRESET', 'Mine', 'com.acme.Mine', 'com.acme.Other'],
  function: ['IsEmpty', 'com.acme.IsEmpty'],
  string: ['default', 'base', 'pay'],
};
const ODD = ['forever', 'com.acme.Drain', 'two words', '-1', '0', '1.5', '', '${UNSET}', 'unlimited', '1e99'];
const PLACES = ['instances.pay', 'instances.mail', 'configs.default', 'configs.base', 'backends.pay'];
/** Keys that an application may have for itself, under names that are patterns or may become ones. */
const OWN_KEYS = ['cache', 'hedge', 'adaptive', 'failover', 'fault', 'shop'].flatMap((name) =>
  ['', '.enabled', '.tags', '.metrics', '.instances', '.*', '.*.ttl', '.*.targets', '.*.baseConfig'].map(
    (rest) => name + rest,
  ),
);

const SPELLINGS = {
  camel: (key) => key,
  kebab: (key) => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`),
};

function settingsFrom(keys) {
  const valueFor = (option) =>
    fc.oneof(
      { weight: 4, arbitrary: fc.constantFrom(...(option?.values ?? SUITABLE[option?.type] ?? ODD)) },
      { weight: 1, arbitrary: fc.constantFrom(...ODD) },
    );
  const lineOf = (names) =>
    fc
      .tuple(fc.constantFrom(...names), fc.constantFrom(...PLACES), fc.constantFrom('', '', '', '', '', '.0', '.own'))
      .chain(([key, place, beneath]) =>
        fc.tuple(fc.constant(key.replace('*', place) + beneath), valueFor(keys.get(key))),
      );
  const modules = [...new Set([...keys.keys()].map((key) => key.split('.')[0]))];
  const lines = fc.constantFrom(...modules).chain((module) => {
    const line = lineOf([...keys.keys()].filter((key) => key.startsWith(`${module}.`)));
    const mixed = fc.oneof({ weight: 8, arbitrary: line }, { weight: 1, arbitrary: lineOf(OWN_KEYS) });
    return fc.uniqueArray(mixed, { minLength: 1, maxLength: 4, selector: ([key]) => key });
  });
  return fc.record({
    root: fc.constantFrom('resilience', 'resilience4j'),
    format: fc.constantFrom('yml', 'json', 'properties', 'variables', 'object'),
    spelling: fc.constantFrom(...Object.keys(SPELLINGS)),
    lines,
  });
}

function sourcesOf({ root, format, spelling = 'camel', lines }) {
  const pairs = lines.map(([key, value]) => [`${root}.${SPELLINGS[spelling](key)}`, value]);
  const code = { file: [], env: {}, errors: { Mine: RangeError }, predicates: { IsEmpty: () => false } };
  if (format === 'object') return { ...code, config: Object.fromEntries(pairs) };
  if (format === 'variables') {
    const variables = pairs.map(([key, value]) => [key.toUpperCase().replace(/[.-]/g, '_'), value]);
    return { ...code, env: Object.fromEntries(variables) };
  }
  const text = {
    yml: pairs.map(([key, value]) => `${key}: ${value}`).join('\n'),
    json: JSON.stringify(Object.fromEntries(pairs)),
    properties: pairs.map((pair) => pair.join('=')).join('\n'),
  };
  const file = join(folder, `application.${format}`);
  writeFileSync(file, text[format]);
  return { ...code, file };
}

const capitalized = (word) => word[0].toUpperCase() + word.slice(1);
const shown = (value) => JSON.stringify(value, (_, each) => (typeof each === 'function' ? 'a function' : each));

/** Whether the settings load, also under `strict`, and then each option of each instance. A refusal promises nothing. */
function loaded({ core, config }, input) {
  const outcome = {};
  try {
    const sources = { ...sourcesOf(input), logger: SILENT };
    for (const [key, settings] of Object.entries(config.loadConfig(sources))) {
      const registry = new core[`${capitalized(key)}Registry`](settings, { logger: SILENT });
      for (const name of ['pay', 'mail']) {
        for (const [option, value] of Object.entries(registry[key](name).config)) {
          outcome[`${key}.${name}.${option}`] = shown(value);
        }
      }
    }
    outcome.loads = true;
    config.loadConfig({ ...sources, strict: true });
    outcome.loadsStrictly = true;
  } catch (error) {
    if (error.name !== 'ResilienceConfigError') throw error;
  }
  return outcome.loads ? outcome : {};
}

/** Whether an application starts that has a decorator of each of these patterns. */
async function started(library, input, decorators) {
  class Service {
    async call() {}
  }
  const used = decorators.map((name) => library.nest[name]('pay'));
  const descriptor = Object.getOwnPropertyDescriptor(Service.prototype, 'call');
  Object.defineProperty(Service.prototype, 'call', Reflect.decorate(used, Service.prototype, 'call', descriptor));
  try {
    await (await (await compile(library, [Service], sourcesOf(input))).init()).close();
    return { starts: true };
  } catch (error) {
    if (error.name !== 'ResilienceConfigError') throw error;
    return {};
  }
}

const writes = ({ lines }, pattern) => lines.some(([key]) => pattern.test(key));

const DIFFERENCES = [
  {
    releases: ['0.1.0'],
    reason: "Spring 7's words were unknown keys, and now set options.",
    covers: ({ input, field, now }) =>
      field.startsWith('retry.') &&
      now !== undefined &&
      writes(input, /^retry\.\w+\.\w+\.(includes|excludes|maxRetries|delay|multiplier|maxDelay|timeout)\b/),
  },
];

describe.each(RELEASES)('settings that %s took', (version) => {
  it('load today, and give the same options', async () => {
    const keys = new Map([...(await keysOf(TODAY)), ...(await keysOf(version))]);
    await expectSameOutcomes(version, sample(settingsFrom(keys), 1000), loaded, DIFFERENCES);
  });

  it('start an application today, whatever they hold under a key that came later', async () => {
    const [known, today] = [await keysOf(version), await keysOf(TODAY)];
    const inputs = [...today.keys(), ...OWN_KEYS]
      .filter((key) => !known.has(key))
      .map((key) => key.replace('*', 'instances.pay'))
      .flatMap((key) => [
        [key, 'two words'],
        [key, '-1'],
        [`${key}.own`, '1'],
      ])
      .map((line) => ({ root: 'resilience', format: 'yml', lines: [line] }));
    const decorators = [...new Set([...known.keys()].map((key) => capitalized(key.split('.')[0])))]
      .filter((name) => name !== 'ThreadPoolBulkhead')
      .map((name) => (name === 'Cache' ? 'Cached' : name));
    await expectSameOutcomes(version, inputs, (library, input) => started(library, input, decorators), []);
  });
});
