import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, jest } from '@jest/globals';
import ts from 'typescript';
import { checkout, run } from './workbench.js';

jest.setTimeout(120_000);

const manifest = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
const ENTRIES = Object.values(manifest.exports).flatMap((target) => target.import?.default.split('/')[3] ?? []);
const built = (...path) => join(checkout, 'dist', ...path);
const filesOf = (build, pattern) =>
  readdirSync(built(build), { recursive: true })
    .filter((path) => pattern.test(path))
    .map((path) => built(build, path));

/** Runs a script in which `load('core')` gives an entry point of the build, and gives what the script prints as JSON. */
async function inBuild(build, script, ...flags) {
  const load = `const load = (entry) => require(${JSON.stringify(built(build))} + '/' + entry + '/public.js');`;
  return JSON.parse(await run(checkout, 'node', ...flags, '--input-type=commonjs', '--eval', load + script));
}

/** Each export's own name, those of the classes that it extends, and the first export that is the very same thing. */
const DESCRIBE_EXPORTS = `
  const seen = new Map();
  const names = (value) => (typeof value === 'function' ? [value.name, ...names(Object.getPrototypeOf(value))] : []);
  const described = ${JSON.stringify(ENTRIES)}.flatMap((entry) =>
    Object.entries(load(entry)).sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, value]) => {
      if (!seen.has(value)) seen.set(value, entry + ' ' + name);
      return [entry + ' ' + name, { names: names(value), sameAs: seen.get(value) }];
    }),
  );
  console.log(JSON.stringify(Object.fromEntries(described)));`;

/** The name that each class gets when the code runs, exported or not. */
function classNamesIn(build) {
  const names = [];
  const visit = (node) => {
    if (ts.isClassLike(node)) names.push((node.name ?? node.parent.name)?.text ?? '');
    ts.forEachChild(node, visit);
  };
  for (const path of filesOf(build, /\.js$/)) {
    visit(ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true));
  }
  return names.sort();
}

let unbundled;
beforeAll(async () => {
  unbundled = { exports: await inBuild('modules', DESCRIBE_EXPORTS), classes: classNamesIn('modules') };
});

describe.each(['esm', 'cjs'])('the %s bundle', (build) => {
  it('exports what the modules do, with the same names, and one thing wherever they export one', async () => {
    const exported = await inBuild(build, DESCRIBE_EXPORTS);

    expect(exported).toEqual(unbundled.exports);
    expect(exported['core RetryRegistry']).toMatchObject({ sameAs: 'nestjs RetryRegistry' });
  });

  it('holds every class once, under its own name', () => {
    expect(unbundled.classes).toContain('CircuitBreaker');
    expect(classNamesIn(build)).toEqual(unbundled.classes);
  });

  it('holds no source in two chunks, so that the state of a module exists once', () => {
    const sources = filesOf(build, /\.map$/).flatMap((path) => JSON.parse(readFileSync(path, 'utf8')).sources);

    expect(sources).toContain('../../../packages/core/time/system-clock.ts');
    expect(sources).toEqual([...new Set(sources)]);
  });

  it('gives stack traces that point at the line of TypeScript', async () => {
    const script = `try { load('nestjs').Retryable(7); } catch ({ stack }) { console.log(JSON.stringify(stack)); }`;
    const [, path, line] = /\((.+\.ts):(\d+):\d+\)/.exec(await inBuild(build, script, '--enable-source-maps'));

    expect(readFileSync(path, 'utf8').split('\n')[line - 1]).toContain('takes a name or options');
  });

  it('loads each parser only for a file that needs it', async () => {
    const script = `
      const parsers = () => ['yaml', 'dot-properties'].filter((name) => require.resolve(name) in require.cache);
      const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'seawall-parsers-'));
      const after = (name, text) => {
        fs.writeFileSync(path.join(folder, name), text);
        load('config').loadConfig({ file: path.join(folder, name), env: {} });
        return parsers();
      };
      ${JSON.stringify(ENTRIES)}.forEach(load);
      const loaded = [parsers(), after('a.properties', 'a=1'), after('a.yml', 'a: 1')];
      fs.rmSync(folder, { recursive: true });
      console.log(JSON.stringify(loaded));`;

    expect(await inBuild(build, script)).toEqual([[], ['dot-properties'], ['yaml', 'dot-properties']]);
  });
});

describe('the bundled declarations', () => {
  const entryFile = (build, entry) => built(build, entry, 'public.d.ts');
  let program;

  beforeAll(() => {
    const files = ['modules', 'esm'].flatMap((build) => ENTRIES.map((entry) => entryFile(build, entry)));
    program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [] });
  });

  function exportsOf(build, entry) {
    const checker = program.getTypeChecker();
    const symbols = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(entryFile(build, entry))),
    );
    return symbols.map((symbol) => symbol.name).sort();
  }

  function valuesOf(entry) {
    const checker = program.getTypeChecker();
    const module = checker.getSymbolAtLocation(program.getSourceFile(entryFile('esm', entry)));
    return checker.getPropertiesOfType(checker.getTypeOfSymbol(module)).map(({ name }) => `${entry} ${name}`);
  }

  it.each(ENTRIES)('export from %s what the modules do', (entry) => {
    expect(exportsOf('esm', entry)).toEqual(exportsOf('modules', entry));
  });

  it('declare as values exactly what is there at run time', () => {
    expect(ENTRIES.flatMap(valuesOf).sort()).toEqual(Object.keys(unbundled.exports).sort());
  });

  it('rename no exported type, as an editor would show the new name', () => {
    const exported = ENTRIES.flatMap((entry) => exportsOf('esm', entry));
    const text = filesOf('esm', /\.d\.ts$/).map((path) => readFileSync(path, 'utf8'));
    const renamed = text.join('').match(/(?<=\b(?:class|interface|type|function) )\w+(?=\$\d)/g) ?? [];

    expect(renamed.filter((name) => exported.includes(name))).toEqual([]);
  });
});
