import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { ResilienceConfigError } from 'nestjs-seawall/core';
import { stringify } from 'yaml';
import { leafOptions } from '../../packages/config/binding/vocabulary.js';
import { PATTERN_KEYS, patterns } from '../../packages/core/index.js';
import { load } from './project.js';

const SEED = 20_260_101;
const NAMES = ['pay', 'PayApi', 'mail-out', 'SOFT_PULL', 'pay.eu', 'v2'];

const words = (name) => name.split(/(?=[A-Z])/).map((word) => word.toLowerCase());
const SPELLINGS = [
  (name) => name,
  (name) => words(name).join('-'),
  (name) => words(name).join('_'),
  (name) => name.toUpperCase(),
];

/** A valid value, with the texts that mean it. */
function valueOf(option) {
  const { type, min, above, max, below } = option;
  const withTexts = (values, texts) => values.map((value) => ({ value, texts: texts(value) }));
  if (type === 'boolean')
    return withTexts(fc.boolean(), (on) => (on ? ['true', 'TRUE', 'yes'] : ['false', 'False', 'off']));
  if (type === 'enum')
    return withTexts(fc.constantFrom(...option.values), (name) => [name, name.toLowerCase().replace('_', '-')]);
  if (type === 'errors') {
    return withTexts(fc.subarray(['TypeError', 'ECONNRESET', 503, '5xx']), (list) => [list.join(), list.join(', ')]);
  }
  if (type === 'duration') {
    return withTexts(fc.integer({ min: 1, max: 1e6 }), (ms) => [
      `${ms}`,
      `${ms}ms`,
      `${ms / 1000} s`,
      `PT${ms / 1000}S`,
    ]);
  }
  const scale = type === 'integer' ? 1 : 4;
  const range = {
    min: min === undefined ? (above ?? 0) * scale + 1 : min * scale,
    max: below === undefined ? Math.min(max ?? 99, 99) * scale : below * scale - 1,
  };
  return withTexts(
    fc.integer(range).map((n) => n / scale),
    (n) => [`${n}`, `+${n}`],
  );
}

/** Every option that a file can set without naming something else. */
const anySetting = fc.oneof(
  ...PATTERN_KEYS.flatMap((pattern) =>
    leafOptions(patterns[pattern].pattern.options)
      .filter(
        ([key, { type }]) =>
          !['code', 'function', 'string'].includes(type) && !['shared', 'burstCapacity'].includes(key),
      )
      .map(([key, option]) =>
        fc.record({
          pattern: fc.constant(pattern),
          entry: fc.constantFrom(['configs', 'default'], ...NAMES.map((name) => ['instances', name])),
          key: fc.constant(key.split('.')),
          given: valueOf(option),
        }),
      ),
  ),
);

const anyTree = fc.uniqueArray(anySetting, {
  maxLength: 25,
  size: 'max',
  selector: ({ pattern, entry, key }) => `${pattern} ${entry} ${key}`,
});

function nest(rows) {
  const tree = {};
  for (const [path, value] of rows)
    path.slice(0, -1).reduce((node, step) => (node[step] ??= {}), tree)[path.at(-1)] = value;
  return tree;
}

/** Each form gives the files and options that say the same as `settings`. `pick` chooses among spellings. */
const FORMS = {
  nested: (settings, pick) => [{ 'a.yml': stringify(nest(rows(settings, pick, pick(SPELLINGS)))) }, { file: 'a.yml' }],
  json: (settings, pick) => [
    { 'a.json': JSON.stringify(nest(rows(settings, pick, pick(SPELLINGS))), null, 2) },
    { file: 'a.json' },
  ],
  dotted(settings, pick) {
    const regrouped = rows(settings, pick).map(([path, value]) => {
      const cut = pick([1, 2, 3, 4]);
      return [[path.slice(0, cut).join('.'), path.slice(cut).join('.')], value];
    });
    return [{ 'a.yml': stringify(nest(regrouped)) }, { file: 'a.yml' }];
  },
  properties(settings, pick) {
    const lines = rows(settings, pick).flatMap(([path, value]) =>
      Array.isArray(value) && value.length > 0
        ? value.map((item, i) => `${path.join('.')}[${i}]=${item}`)
        : `${path.join('.')}${pick(['=', ' = ', ': '])}${value}${pick(['', ' # note'])}`,
    );
    const text = `\ufeff${lines.join(pick(['\n', '\r\n']))}`;
    return [{ 'a.properties': Buffer.from(text, pick(['utf8', 'utf16le'])) }, { file: 'a.properties' }];
  },
  variables(settings, pick) {
    const variable = (path) =>
      path
        .join('_')
        .replace(/[[\]]/g, '')
        .replace(/[-.]/g, pick(['_', '']))
        .toUpperCase();
    return [
      {},
      { env: Object.fromEntries(rows(settings, pick).map(([path, value]) => [variable(path), String(value)])) },
    ];
  },
  placeholders(settings, pick) {
    const all = rows(settings, pick);
    const env = Object.fromEntries(all.flatMap(([, value], i) => (i % 2 ? [[`V${i}`, String(value)]] : [])));
    const text = all.map(([path, value], i) => `'${path.join('.')}': \${V${i}${i % 2 ? '' : `:${value}`}}`).join('\n');
    return [{ 'a.yml': text }, { file: 'a.yml', env }];
  },
};

function rows(settings, pick, spelling) {
  return settings.map(({ pattern, entry: [section, name], key, given }) => {
    const spell = (step) => (spelling ?? pick(SPELLINGS))(step);
    const path = [
      pick(['resilience4j', 'resilience']),
      spell(pattern),
      section,
      name.includes('.') ? `[${name}]` : name,
      ...key.map(spell),
    ];
    return [path, pick([given.value, ...given.texts])];
  });
}

const configsOf = (source) => PATTERN_KEYS.map((key) => NAMES.map((name) => source(key, name)));

it.each(Object.keys(FORMS))('binds any tree in the form "%s" to the values that a registry gets from code', (form) => {
  const property = fc.property(anyTree, fc.infiniteStream(fc.nat()), (settings, choices) => {
    const tree = nest(settings.map(({ pattern, entry, key, given }) => [[pattern, ...entry, ...key], given.value]));
    const registries = Object.fromEntries(
      PATTERN_KEYS.map((key) => [key, new patterns[key].Registry(tree[key], { logger: { warn() {} } })]),
    );
    const direct = (key, name) => registries[key][key](name).config;
    const loaded = load(...FORMS[form](settings, (list) => list[choices.next().value % list.length]));
    expect(configsOf((key, name) => loaded[key](name))).toEqual(configsOf(direct));
  });
  fc.assert(property, { seed: SEED, numRuns: 25 });
});

const WORDS = [
  ...[
    'resilience4j',
    'retry',
    'bulkhead',
    'thread-pool-bulkhead',
    'instances',
    'configs',
    'tags',
    'metrics',
    'default',
    'pay',
  ],
  ...[
    'backoff',
    'budget',
    'delay',
    'waitDuration',
    'seconds',
    'retryFor',
    'baseConfig',
    'policy',
    'listeners',
    '0',
    '__proto__',
    '[]',
    '',
  ],
];
const SYNTAX = [
  ': ',
  '\n',
  '\n  ',
  '\n---\n',
  '- ',
  '.',
  '=',
  '[',
  ']',
  '{',
  '}',
  ', ',
  '&a ',
  '*a',
  '<<',
  '${',
  '"',
  '? ',
  '!!set ',
  '!!omap ',
  '!!binary ',
  '|',
  '\\',
  '\t',
  '#',
  'spring.profiles',
];

const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  fc.array(fc.constantFrom(...WORDS, ...SYNTAX), { size: 'medium' }).map((parts) => parts.join('')),
  fc
    .array(fc.constantFrom(...WORDS, ...SYNTAX))
    .map((parts) => `resilience4j.retry.instances.pay.retryFor: ${parts.join('')}`),
);

const anyKey = fc
  .tuple(
    fc.constantFrom([], ['retry'], ['retry', 'instances', 'pay'], ['thread-pool-bulkhead', 'configs']),
    fc.array(fc.constantFrom(...WORDS), { maxLength: 3 }),
  )
  .map((parts) => ['resilience4j', ...parts.flat()]);

function expectLoadedOrRefused(files, options) {
  try {
    load(files, options);
  } catch (error) {
    if (!(error instanceof ResilienceConfigError)) throw error;
    for (const problem of error.problems) expect(problem.source).toEqual(expect.any(String));
  }
}

it('loads any text or refuses it with a ResilienceConfigError that has sources', () => {
  const property = fc.property(anyText, fc.constantFrom('a.yml', 'a.properties'), (text, file) =>
    expectLoadedOrRefused({ [file]: Buffer.from(text) }, { file }),
  );
  fc.assert(property, { seed: SEED, numRuns: 400 });
});

it('does the same for any keys with any values, in a file, in code and in variables', () => {
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(...WORDS));
  const property = fc.property(fc.array(fc.tuple(anyKey, value), { maxLength: 4 }), (entries) => {
    const tree = Object.fromEntries(entries.map(([path, each]) => [path.join('.'), each]));
    expectLoadedOrRefused({ 'a.json': JSON.stringify(tree) }, { file: 'a.json' });
    expectLoadedOrRefused({}, { config: tree });
    expectLoadedOrRefused(
      {},
      { env: Object.fromEntries(entries.map(([path, each]) => [path.join('_'), JSON.stringify(each)])) },
    );
  });
  fc.assert(property, { seed: SEED, numRuns: 150 });
});
