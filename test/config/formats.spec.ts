import { describe, expect, it } from '@jest/globals';
import { errorsOf, load, pay } from './project.js';

const matching = expect.stringMatching;

describe('JSON', () => {
  const json = (text) => load({ 'a.json': text }, { file: 'a.json', strict: true });

  it('may have comments anywhere', () => {
    const { names, retry, warnings } = json(`
      // the team's settings
      { // before the root
        "resilience4j": { /* "retry": {
          } */ "retry": { "instances": {
            // before an instance
            "pay":// after a key
              { "maxAttempts": 4// after a value
              , "retryFor": ["A", /**/ "B",], },
          } } }
      } // the end`);
    expect([names('retry'), warnings]).toEqual([['pay'], []]);
    expect(retry('pay')).toMatchObject({ maxAttempts: 4, retryFor: ['A', 'B'] });
  });

  it('keeps slashes that are in text', () => {
    const { names } = json(String.raw`{ "resilience.retry.instances": { "a//b": {}, "c\"/*": {}, 'd*/ //': {} } }`);
    expect(names('retry')).toEqual(['a//b', 'c"/*', 'd*/ //']);
  });

  it('is known by its content in a file without an extension', () => {
    const files = { settings: '{ // note\n"resilience.retry.instances.pay": {} }' };
    expect(load(files, { file: 'settings' }).names('retry')).toEqual(['pay']);
  });

  it.each([
    ['a missing comma', '/* one\ntwo */ { "a": {}\n"b": 2 }', 3],
    ['a missing bracket', '{\n"a": [1 }', 2],
    ['an open comment', '{}\n/* note', 2],
    ['a bad escape', '{ "a": "C:\\dir" }', 1],
    ['a Markdown fence', '```json\n{}\n```', 1],
    ['a list at the top', '[]', 1],
  ])('with %s is told so as JSON, at its line', (_mistake, text, line) => {
    const [error] = errorsOf({ 'a.json': text }, { file: 'a.json' });
    expect(error).toMatch(new RegExp(`^a.json:${line}: .*JSON`));
    expect(error).not.toMatch(/YAML|flow/i);
  });
});

describe('a repeated key in .properties', () => {
  const twice = (key, first, last) => ({ 'application.properties': `${key}=${first}\n\n${key}=${last}` });
  const KEY = 'resilience4j.retry.instances.pay.maxAttempts';

  it('has its last value, with a warning that names both lines', () => {
    const { retry, warnings } = load(twice(KEY, 1, 2));
    expect(retry('pay').maxAttempts).toBe(2);
    expect(warnings).toEqual([matching(/^application.properties:3: .*duplicate key.*application.properties:1.*last/)]);
    expect(errorsOf({}, { strict: true })).toEqual(warnings);
  });

  it('does not stop a strict application where no option is in doubt', () => {
    expect(load(twice(KEY, 2, 2), { strict: true }).warnings).toHaveLength(1);
    expect(load(twice('resilience4j.retry.tags.team', 'a', 'b'), { strict: true }).warnings).toHaveLength(1);
    expect(load(twice('server.port', 1, 2), { strict: true }).warnings).toEqual([]);
  });

  it('has its last value when it chooses the profile', () => {
    const files = { ...twice('spring.profiles.active', 'a', 'b'), 'application-a.properties': `${KEY}=9` };
    expect(load(files).retry('pay').maxAttempts).toBe(3);
  });
});

describe('YAML that SnakeYAML accepts', () => {
  it.each([
    ["a list continued at its key's indent", '  retryFor: [A,\n  B]'],
    ['a list continued further left', '  retryFor: [\nA, # one\n"B"\n] # two'],
    ['a list that opens on its own line', '  retryFor:\n    [A,\n  B]'],
    ["double quotes continued at their key's indent", '  retryFor: "A,\n  B"'],
    ['single quotes continued further left', "  retryFor: 'A,\nB'"],
    ['quotes continued in a list item', '  retryFor:\n  - "A,\n  B"'],
    [
      'several such values',
      '  backoff: { delay: 1,\n  multiplier: 2 }\n  noRetryFor: ["C,\nD"]\n  retryFor: [A,\n  B]',
    ],
    ['a comment that touches a bracket', '  retryFor: [A, B]# note'],
  ])('loads: %s', (_form, lines) => {
    const before = `banner: |\n  it's [not "a list\nnote: it's [plain\n`;
    const { retry } = load(`${before}${pay('retry')}${lines}\n  maxAttempts: 4`, { strict: true });
    expect(retry('pay')).toMatchObject({ retryFor: ['A', 'B'], maxAttempts: 4 });
  });

  it('keeps the numbers of later lines', () => {
    expect(errorsOf(pay('retry', 'retryFor: [A,', 'B]', 'maxAttempts: 0'))).toEqual([matching(/^application.yml:4: /)]);
  });

  it.each([
    ['bracket', ['retryFor: [A,', 'noRetryFor: [B]']],
    ['quote', ['retryFor: "A', 'maxAttempts: 4', 'noRetryFor: "B"']],
  ])('does not include an open %s', (_mistake, lines) => {
    expect(errorsOf(pay('retry', ...lines))).toEqual([matching(/^application.yml:[23]: not valid YAML/)]);
  });
});

describe('a file in a legacy encoding', () => {
  // In Shift JIS the second byte of this letter is a backslash.
  const shiftJis = (text) => Buffer.from(text.replace('表', '\x95\x5c'), 'latin1');

  it('is told that when it cannot be parsed', () => {
    expect(errorsOf({ 'application.yml': shiftJis(`title: "表"\n${pay('retry')}`) })).toEqual([
      matching(/^application.yml:\d: the file is in a legacy encoding.*save it as UTF-8/),
    ]);
  });

  it("is told that when another key's letters may have swallowed a setting", () => {
    const files = { 'application.properties': shiftJis('title=表\nresilience.retry.instances.pay.maxAttempts=4') };
    expect(load(files, { strict: true }).warnings).toEqual([matching(/^application.properties:1: .*legacy encoding/)]);
  });
});
