import { runInNewContext } from 'node:vm';
import { expect, it } from '@jest/globals';
import { defaultsOf, spellingsOf } from './parameter-defaults.js';

const withParameters = (list) => runInNewContext(`({ async method(${list}) { let x = 1; } }).method`);

it.each([
  ...["'en'", '"a,b)"', '`x=y`', "''", '0', '-1.5', '1e3', '10_000', '0xff', '7n', 'true', '!1', 'null'],
  "/* the usual */ 'en' // as ever\n",
])('the default %s is a literal, whose value is what the language makes of it', (source) => {
  const value = runInNewContext(`(${source})`);
  expect(defaultsOf(withParameters(`id, _lang = ${source}, last`))).toEqual([
    { kind: 'literal', value, position: 1, name: 'lang' },
  ]);
});

it.each([
  ...['PAGE_SIZE', 'constants_1.PAGE_SIZE', 'Language.English', '60 * 1000', "'it\\'s'"].map((it) => [it, 'constant']),
  ...['current()', 'tenant', 'this.tenant', 'Context.tenant', 'CONTEXT.get(1, 2)', 'id', '`${tenant}`', "'a' + b + 'c'"]
    .concat('new Date()', 'process.env.TENANT', 'a ? B : CC', '(x) => x')
    .map((it) => [it, 'computed']),
  ["(cov_1a2b().b[0][0]++, 'en')", 'literal'],
  ...['undefined', '{}', '[]'].map((it) => [it, undefined]),
])('the default %s is %s', (source, kind) => {
  expect(defaultsOf(withParameters(`id, lang = ${source}`)).map((each) => each.kind)).toEqual(kind ? [kind] : []);
});

it.each(['id => { f(a = b()); }', 'async id => f(a = b())'])('%s has none', (source) => {
  expect(defaultsOf(runInNewContext(source))).toEqual([]);
});

it.each([
  ['{ tenant = current() } = {}', ['computed']],
  ['{ a: { b: [c = current()] = [] } = {} } = {}', ['computed']],
  ["{ page = 1, text = '}', size = SIZE } = {}", []],
])('what destructures as %s is %j', (source, kinds) => {
  expect(defaultsOf(withParameters(`id, ${source}`)).map(({ kind }) => kind)).toEqual(kinds);
});

it('a call is spelt with and without each default that it may have used', () => {
  const defaults = defaultsOf(withParameters("id, lang = 'en', page = 1, size = SIZE"));
  expect(spellingsOf([7, undefined, 2, 10], defaults)).toEqual([
    [7, undefined, 2, 10],
    [7, undefined, 2, undefined],
    [7, 'en', 2, 10],
    [7, 'en', 2, undefined],
  ]);
  expect(spellingsOf([7], defaults)).toBeUndefined();
  expect(spellingsOf([], defaultsOf(withParameters('a = 1, b = 1, c = 1, d = 1, e = 1')))).toBeUndefined();
});
