import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from '@jest/globals';
import { readConfiguration } from '../../packages/config/index.js';
import { Problems } from '../../packages/core/index.js';
import { errorsOf, load, pay, write } from './project.js';

const matching = expect.stringMatching;
const attempts = (count) => pay('retry', `maxAttempts: ${count}`);
const attemptsFrom = (files, options = {}) => load(files, { strict: true, ...options }).retry('pay').maxAttempts;
const read = (files, options = {}) => (write(files), readConfiguration({ env: {}, ...options }, new Problems()));
const imports = (locations) => `spring.config.import: ${locations}\n`;

describe('profiles', () => {
  it('that are included bring their files and documents', () => {
    const include = 'spring.profiles.include: resilience\n';
    expect(attemptsFrom(`${include}---\nspring.config.activate.on-profile: resilience\n${attempts(2)}`)).toBe(2);
    expect(attemptsFrom({ 'application.yml': include, 'application-resilience.yml': attempts(1) })).toBe(1);
  });

  it.each([
    ['active: a, b', {}, 'a b'],
    ['active: [a, b]', {}, 'a b'],
    ['active: a, include: [x, y]', {}, 'x y a'],
    ['active: [a, b], group: { a: [x, y], x: z }', {}, 'a x z y b'],
    ['active: a, group: { a: b, b: a }', {}, 'a b'],
    ['include: x, group.x: y', {}, 'x y'],
    ['default: d, group.d: x', {}, 'd x'],
    ['default: d, include: x', {}, 'x'],
    ['group.default: x', {}, 'default x'],
    ['active: "${STAGE:dev}"', {}, 'dev'],
    ['active: "${STAGE:dev}"', { env: { STAGE: 'qa,eu' } }, 'qa eu'],
    ['active: a, include: x', { env: { SPRING_PROFILES_ACTIVE: 'b,c' } }, 'x b c'],
    ['active: a', { env: { SPRING_PROFILES_ACTIVE: ' ' } }, 'a'],
    ['active: a, include: x', { env: { SPRING_PROFILES_INCLUDE: 'y' } }, 'y x a'],
    ['active: a, group.a: x', { env: { SPRING_PROFILES_GROUP_A: 'y' } }, 'a y'],
    ['active: [production, a], include: x', { env: { NODE_ENV: 'production' } }, 'x a production'],
    ['default: d, group.production: x', { env: { NODE_ENV: 'production' } }, 'production x'],
    ['active: a', { env: { SPRING_PROFILES_ACTIVE: 'b', NODE_ENV: 'production' } }, 'b production'],
    ['active: a, include: x', { env: { RESILIENCE_PROFILES: 'r', SPRING_PROFILES_ACTIVE: 'b', NODE_ENV: 'n' } }, 'x r'],
    ['active: a, group.p: y', { profiles: 'p', env: { RESILIENCE_PROFILES: 'r', NODE_ENV: 'n' } }, 'p y'],
  ])('with %s and %j are %s', (keys, options, profiles) => {
    const file = `spring.profiles: { ${keys.replace('active: a, b', 'active: "a, b"')} }`;
    expect(read(file, options).profiles.join(' ')).toBe(profiles);
  });

  it('are made active by the highest file, included by every file, and may be chosen in an import', () => {
    const { profiles } = read({
      'application.yml': `${imports('more.yml')}spring.profiles: { active: a, include: x }`,
      'more.yml': 'spring.profiles.group.b: g',
      'config/application.properties': 'spring.profiles.active=b\nspring.profiles.include[0]=y',
    });
    expect(profiles).toEqual(['y', 'x', 'b', 'g']);
  });

  it.each([
    ['a blank that Maven fills in', { 'application.yml': 'spring.profiles.active: @stage@' }, /got '@stage@'/],
    ['a path', { 'application.yml': 'spring.profiles.include: ../x' }, /expected a profile's name/],
    ['a placeholder without a value', { 'application.yml': 'spring.profiles.active: ${STAGE}' }, /'STAGE'/],
    [
      "a profile's own file",
      { 'application-default.yml': 'spring.profiles.include: x' },
      /'x' is not activated.*group/,
    ],
  ])('are not taken from %s, which is told even though strict starts', (_case, files, message) => {
    expect(load(files, { strict: true }).warnings).toEqual([matching(message)]);
    expect(read({}).profiles).toEqual(['default']);
  });

  it.each([
    ['EU', { 'application.yml': 'spring.config.activate.on-profile: eu' }, /^application.yml:1: .*'eu'.*'EU'/],
    ['production', { 'config/application-prod.yml': '' }, /^config.application-prod.yml: .*'prod'.*'production'/],
  ])('are told when %s is in force and only another spelling has settings', (NODE_ENV, files, message) => {
    expect(load(files, { env: { NODE_ENV }, strict: true }).warnings).toEqual([matching(message)]);
    expect(load({}, { env: { NODE_ENV, SPRING_PROFILES_ACTIVE: 'eu,prod' } }).warnings).toEqual([]);
  });
});

describe('spring.config.import', () => {
  it.each([
    ['more/pay.yml', 'config/more/pay.yml'],
    ['file:./more/pay.yml', 'more/pay.yml'],
    ['optional:file:more/pay.properties', 'more/pay.properties'],
    ['classpath:pay.yml', 'config/pay.yml'],
    ['classpath:/config/pay.yml', 'config/pay.yml'],
    ['optional:classpath:pay.json', 'pay.json'],
    ['file:more/', 'more/application.yaml'],
    ['file:more/*/', 'more/a/application.yml'],
    ['file:more/*/pay.yml', 'more/a/pay.yml'],
    ['file:more/pay[.yml]', 'more/pay'],
    ['optional:file:.env[.properties]', '.env'],
    ['optional:gone.yml;pay.yml', 'config/pay.yml'],
    ['${MORE:pay}.yml', 'config/pay.yml'],
  ])('of %s in config/application.yml reads %s, which wins', (location, path) => {
    const { retry, warnings } = load({
      'config/application.yml': imports(location) + attempts(4),
      [path]: path.endsWith('json')
        ? '{ "resilience.retry.instances.pay.maxAttempts": 5 }'
        : 'resilience.retry.instances.pay.maxAttempts: 5',
    });
    expect([retry('pay').maxAttempts, warnings]).toEqual([5, []]);
  });

  it("takes a named file's folder for the classpath, from any depth", () => {
    const files = {
      'src/main/resources/application.yml': imports('classpath:more/a.yml'),
      'src/main/resources/more/a.yml': imports('classpath:b.yml'),
      'src/main/resources/b.yml': attempts(5),
    };
    expect(attemptsFrom(files, { file: 'src/main/resources/application.yml' })).toBe(5);
  });

  it('may be a variable, which wins over every file, unless no files are read', () => {
    const env = { SPRING_CONFIG_IMPORT: pathToFileURL(resolve('mounted.yml')).href };
    expect(attemptsFrom({ 'application-default.yml': attempts(4), 'mounted.yml': attempts(5) }, { env })).toBe(5);
    expect(attemptsFrom({}, { env, file: [] })).toBe(3);
  });

  it('orders the files as Spring Boot does', () => {
    const { filesRead } = read({
      'application.yml': `${imports('[a.yml, b.yml]')}spring.profiles.active: qa`,
      'a.yml': imports('inner.yml'),
      'application-qa.yml': imports('c.yml'),
      ...Object.fromEntries(
        ['inner', 'b', 'c', 'a-qa', 'b-qa', 'config/application'].map((name) => [`${name}.yml`, '']),
      ),
    });
    expect(filesRead.join(' ').replaceAll('.yml', '')).toBe(
      'application a inner b config/application application-qa c a-qa b-qa',
    );
  });

  it('loses to a later document, and is followed only from a document that applies', () => {
    write({ 'a.yml': attempts(5), 'b.yml': attempts(7) });
    write(`${imports('a.yml')}---\n${attempts(6)}---\nspring.config.activate.on-profile: qa\n${imports('b.yml')}`);
    expect([attemptsFrom({}), attemptsFrom({}, { profiles: 'qa' })]).toEqual([6, 7]);
  });

  it('reads each file of a cycle once', () => {
    const files = {
      'application.yml': imports('a.yml') + attempts(4),
      'a.yml': imports('a.yml, b.yml') + attempts(5),
      'b.yml': imports('application.yml, a.yml') + attempts(6),
    };
    expect(read(files).filesRead).toEqual(['application.yml', 'a.yml', 'b.yml']);
    expect(attemptsFrom({})).toBe(6);
  });

  it.each([
    ['configserver:https://app:hunter2@config.example', /^application.yml:1: .*'configserver:' cannot be read/],
    ['optional:vault://secret/a;hunter2', /^application.yml:1: .*'vault:' cannot be read/],
    ['classpath:gone.yml', /^application.yml:1: .*was not found.*looked for gone.yml, config.gone.yml/],
    ['more', /format is unknown/],
    ['folder.yml', /^folder.yml: is imported but not in force: is not a file/],
    ['other.yml', /^other.yml:1: is imported but not in force: not valid YAML/],
    ['${NOWHERE}/a.yml', /ignored, because .*'NOWHERE'/],
  ])('says that %s cannot be read, and a strict application still starts', (location, message) => {
    const files = { 'application.yml': imports(location) + attempts(4), 'folder.yml/a': '', 'other.yml': 'a: b: c' };
    const { retry, warnings } = load(files, { strict: true });
    expect([retry('pay').maxAttempts, warnings]).toEqual([4, [matching(message)]]);
    expect(warnings[0]).not.toContain('hunter2');
  });

  it('says nothing of an optional file that is not there', () => {
    expect(load(imports('optional:gone.yml')).warnings).toEqual([]);
  });

  it('refuses a broken file that has settings', () => {
    expect(errorsOf({ 'application.yml': imports('optional:a.yml'), 'a.yml': `${attempts(4)}\tx: 1` })).toEqual([
      matching(/^a.yml:3: /),
    ]);
  });

  it('has limits', () => {
    const chain = Array.from({ length: 70 }, (_, i) => [`${i}.yml`, imports(`${i + 1}.yml`)]);
    expect(errorsOf(Object.fromEntries(chain), { file: '0.yml' })).toEqual([matching(/nest more than 64 deep/)]);
    const profiles = Array.from({ length: 2000 }, (_, i) => `p${i}`);
    expect(errorsOf({}, { profiles })).toEqual([matching(/more than 10000 paths/)]);
  });
});

it("says that Spring's other ways to place the files are not read", () => {
  expect(load({}, { env: { SPRING_CONFIG_ADDITIONAL_LOCATION: 'more/' }, strict: true }).warnings).toEqual([
    matching(/^SPRING_CONFIG_ADDITIONAL_LOCATION: is not read; .*SPRING_CONFIG_IMPORT/),
  ]);
});
