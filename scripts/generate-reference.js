// Writes schema.json and docs/options.md from the patterns' descriptions, as the built package has them.
// Usage: node scripts/generate-reference.js [--check] [folder]   (--check writes nothing, and fails if a file is stale)
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { JVM_MODULES, JVM_ONLY, leafOptions, MODULES, SECTIONS } from '../dist/modules/config/binding/vocabulary.js';
import { ROOTS } from '../dist/modules/config/sources/property.js';

const code = (text) => `\`${text}\``;

function defaultText({ type, default: value }) {
  if (value === undefined || (Array.isArray(value) && value.length === 0)) return undefined;
  if (type !== 'duration' || value === 0) return String(value);
  const [size, unit] = [
    [3_600_000, 'h'],
    [1000, 's'],
    [1, 'ms'],
  ].find(([ms]) => value % ms === 0 || ms === 1);
  return `${value / size}${unit}`;
}

// The JSON Schema

const ref = (path) => ({ $ref: `#/definitions/${path}` });
const text = (pattern) => ({ type: 'string', pattern });
const anyCase = (word) => word.replace(/[a-z]/gi, (c) => `[${c.toLowerCase()}${c.toUpperCase()}]`);

/** Matches a camel-case key in kebab case, snake case and lower case too. */
const spellings = (name) => name.replace(/[A-Z]/g, (c) => `[-_]?${anyCase(c)}`);

function formsOf(option, at) {
  const { type, min, max, above, below } = option;
  const bounds = { minimum: min, maximum: max, exclusiveMinimum: above, exclusiveMaximum: below };
  const unlimited = option.unlimited ? [{ const: 'unlimited' }] : [];
  switch (type) {
    case 'integer':
    case 'number':
      return [{ type, ...bounds }, ...unlimited, ref('numberText')];
    case 'duration':
      return [{ type: 'number', ...bounds }, ...unlimited, ref('durationText'), ref('durationParts')];
    case 'boolean':
      return [{ type }, ref('booleanText')];
    case 'enum':
      return [
        { enum: option.values },
        text(`^(${anyCase(option.values.join('|')).replaceAll('_', '[-_]?')})$`),
        ...(option.otherwise ? formsOf(option.otherwise, at) : []),
      ];
    case 'errors':
      return [ref('errorList')];
    case 'group':
      return [objectOf(optionSchemas(option.fields, `${at}/anyOf/0`), `${at}/anyOf/0`)];
    default:
      return [{ type: option.numeric ? ['string', 'number'] : 'string' }];
  }
}

function optionSchemas(table, at, oldNames = {}) {
  const inFiles = Object.entries(table).filter(([, { type }]) => type !== 'code');
  return inFiles.map(([name, option]) => {
    if (option === JVM_ONLY) return [name, { description: option.description, doNotSuggest: true }];
    const anyOf = [...formsOf(option, `${at}/properties/${name}`), ref('placeholder')];
    const current = oldNames[name]?.sets.join(' and ');
    if (current) return [name, { deprecationMessage: `An old name: write ${current}.`, anyOf }];
    const fallback = option.type === 'duration' ? defaultText(option) : option.default;
    return [name, { description: option.description, default: fallback, anyOf }];
  });
}

/** An object that suggests each key in one spelling and accepts the others. Dotted keys pass unchecked. */
function objectOf(properties, at) {
  const respelt = properties.filter(([name]) => /[A-Z]/.test(name));
  return {
    type: ['object', 'null'],
    properties: Object.fromEntries(properties),
    patternProperties: {
      ...Object.fromEntries(respelt.map(([name]) => [`^${spellings(name)}$`, ref(`${at}/properties/${name}`)])),
      '[.\\[]|^<<$': true,
    },
    additionalProperties: false,
  };
}

function moduleDefinitions({ key, description, entryKeys, settings }) {
  const entry = `${key}Options`;
  const sections = [...SECTIONS].map(([name, section]) => [
    name,
    {
      description:
        section === 'configs' ? 'Templates by name. Every instance inherits from `default`.' : 'Instances by name.',
      doNotSuggest: name === section ? undefined : true,
      type: ['object', 'null'],
      // In `pay.maxAttempts: 3` the key holds more than a name.
      patternProperties: { '^[^.\\[]+$|^\\[[^\\]]+\\]$': ref(entry) },
    },
  ]);
  const tags = {
    description: "Extra labels on the pattern's metrics.",
    type: ['object', 'null'],
    additionalProperties: { type: ['string', 'number', 'boolean'] },
  };
  return [
    [key, objectOf([...sections, ['tags', tags], ...optionSchemas(settings, key)], key)],
    [entry, objectOf(optionSchemas(entryKeys, entry, description.oldNames), entry)],
  ];
}

function schema() {
  const root = `^(${ROOTS.join('|')})\\.`;
  const dotted = MODULES.flatMap(({ key }) => [
    [`${root}${spellings(key)}$`, ref(key)],
    [`${root}${spellings(key)}\\.(${[...SECTIONS.keys()].join('|')})$`, ref(`${key}/properties/instances`)],
  ]);
  const modules = [
    ...MODULES.map(({ key }) => [key, ref(key)]),
    ...JVM_MODULES.map((key) => [key, { description: JVM_ONLY.description, doNotSuggest: true }]),
  ];
  const document = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'nestjs-seawall configuration',
    type: ['object', 'null'],
    properties: Object.fromEntries(ROOTS.map((name) => [name, ref('root')])),
    patternProperties: Object.fromEntries(dotted),
    definitions: {
      root: objectOf(modules, 'root'),
      ...Object.fromEntries(MODULES.flatMap(moduleDefinitions)),
      placeholder: text('\\$\\{.+\\}'),
      numberText: text('^[+-]?[0-9]*\\.?[0-9]+$'),
      booleanText: text(`^(${anyCase('true|false|yes|no|on|off')})$`),
      durationText: text('^([0-9]*\\.?[0-9]+ *[A-Za-zµ]*|[Pp][0-9.DdTtHhMmSs]+)$'),
      durationParts: { type: 'object', minProperties: 1, additionalProperties: { type: ['number', 'string'] } },
      errorList: { type: ['array', 'string', 'integer', 'null'], items: { type: ['string', 'integer'] } },
    },
  };
  return JSON.stringify(document);
}

// The reference page

const TAKES = { errors: 'error list', string: 'name', code: 'code only' };

/** An option that this many patterns have, with one meaning, is described once. */
const COMMON_FROM = 3;

const codes = (names) => names.map(code).join(', ');
const bold = (words) => `**${words}**`;

function rangeOf({ type, min, max, above, below }) {
  if (min !== undefined && max !== undefined) return `${min}–${max}`;
  const unit = type === 'duration' ? 'ms' : '';
  const bounds = { '≥': unit && min === 0 ? undefined : min, '>': above, '≤': max, '<': below };
  return Object.entries(bounds)
    .filter(([, bound]) => bound !== undefined)
    .map(([sign, bound]) => `${sign}${bound}${unit}`)
    .join(' and ');
}

/** What the option takes, with its default in bold. */
function takes(option) {
  const usual = defaultText(option);
  if (option.type === 'enum') {
    const choices = option.values.map((value) => (value === usual ? bold(code(value)) : code(value)));
    return [...choices, ...(option.otherwise ? [takes(option.otherwise)] : [])].join(', ');
  }
  if (option.type === 'boolean' && usual) return bold(usual);
  const kind =
    `${option.numeric ? 'text or number' : (TAKES[option.type] ?? option.type)}${option.perCall ? '†' : ''} ${rangeOf(option)}`.trim();
  return [kind, option.unlimited && code('unlimited'), usual && bold(usual)].filter(Boolean).join(', ');
}

const rowsOf = (options) =>
  leafOptions(options)
    .filter(([, option]) => option !== JVM_ONLY)
    .map(([name, option]) => ({ name, cells: [code(name), takes(option), option.description] }));

const same = (one, other) => one.cells.every((cell, at) => cell === other.cells[at]);
const has = ({ description }, row) => rowsOf(description.options).some((each) => same(each, row));

const COMMON = MODULES.flatMap(({ description }) => rowsOf(description.options))
  .filter((row, at, rows) => rows.findIndex((each) => same(each, row)) === at)
  .filter((row) => MODULES.filter((module) => has(module, row)).length >= COMMON_FROM);

const UNIVERSAL = COMMON.filter((row) => MODULES.every((module) => has(module, row)));

function table(rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [['Option', 'Takes', 'Meaning'], ['-', '-', '-'], ...rows.map(({ cells }) => cells)].map(line).join('\n');
}

function section(module) {
  const { title, options, translations = {}, oldNames = {}, jvmOnly = [] } = module.description;
  const common = COMMON.filter((row) => has(module, row) && !UNIVERSAL.includes(row)).map(({ name }) => name);
  const words = Object.entries(translations).map(([word, { sameAs }]) => `${code(word)} (${code(sameAs[0])})`);
  const old = Object.entries(oldNames).map(([name, { sets }]) => `${code(name)} (${codes(sets)})`);
  return [
    `## ${title}`,
    table(rowsOf(options).filter((row) => !COMMON.some((each) => same(each, row)))),
    common.length > 0 && `[Common options](#common-options): ${codes(common)}.`,
    words.length > 0 &&
      `[Spring Framework's words](migrating.md#from-spring-framework-7), which differ a little from the options that they set: ${words.join(', ')}.`,
    old.length > 0 && `Old names, honoured with a warning: ${old.join(', ')}.`,
    jvmOnly.length > 0 && `Accepted and ignored: ${codes(jvmOnly)}.`,
  ].filter(Boolean);
}

function patternSettings() {
  const orders = MODULES.map(({ key, settings }) => [key, settings[`${key}AspectOrder`]?.default])
    .filter(([, order]) => order !== undefined)
    .sort(([, one], [, other]) => one - other)
    .map(([key, order]) => `${code(key)} ${order}`);
  return [
    '## Settings for a whole pattern',
    'These stand beside `instances` and `configs`.',
    [
      "- `tags` adds labels to the pattern's metrics, and `metrics.enabled: false` turns them off.",
      `- \`<pattern>AspectOrder\` says where the pattern nests around a method. Lower is further out. The defaults are ${orders.join(', ')}.`,
    ].join('\n'),
  ];
}

function page() {
  return [
    '<!-- Written by `npm run generate` from the descriptions in packages/core. Change those, not this page. -->',
    '# Options',
    'The same names work in decorators, constructors and [files](configuration.md). In a file, they go under `resilience4j.<pattern>.instances.<name>` or `configs.<name>`, where `<pattern>` is `retry`, `circuitbreaker` and so on. Decorators also take `name`, [`key`](keys.md), and [`fallbackMethod` or `recover`](fallbacks.md).',
    [
      '- Defaults are in **bold**.',
      '- A duration is milliseconds, or text such as `500ms`, `1.5s` or `PT7S`. It is never negative.',
      "- An error list takes [kinds of failure](failures.md) (`transient`), classes, class names, error codes (`ECONNRESET`), statuses (`503`, `'5xx'`) and predicates.",
      '- In a file, a function is the name under which it is registered in `predicates`.',
      '- † Code may give a function instead, which is asked for the value at each call.',
    ].join('\n'),
    ...MODULES.flatMap(section),
    '## Common options',
    `Every pattern takes ${UNIVERSAL.map(({ name }) => code(name)).join(' and ')}. It takes the others where its section lists them.`,
    table([...UNIVERSAL, ...COMMON.filter((row) => !UNIVERSAL.includes(row))]),
    ...patternSettings(),
  ].join('\n\n');
}

const { values, positionals } = parseArgs({ options: { check: { type: 'boolean' } }, allowPositionals: true });
const project = fileURLToPath(new URL('..', import.meta.url));

for (const [name, content] of [
  ['schema.json', schema()],
  ['docs/options.md', page()],
]) {
  const filepath = join(project, name);
  const formatted = await format(content, { ...(await resolveConfig(filepath)), filepath });
  const target = join(positionals[0] ?? project, name);
  if (!values.check) writeFileSync(target, formatted);
  else if (!existsSync(target) || readFileSync(target, 'utf8') !== formatted) {
    console.error(`${name} is stale: run \`npm run generate\`.`);
    process.exitCode = 1;
  }
}
