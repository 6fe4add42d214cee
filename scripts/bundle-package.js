// Joins the compiler's modules into a few files for each format. Every module lands in one chunk, which the entry points
// share, so a class or a module's state exists once. Rollup renames only the variable of a class that collides, not the class.
import fs from 'node:fs';
import { basename, isAbsolute, join, relative, sep } from 'node:path';
import { decode, encode } from '@jridgewell/sourcemap-codec';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';

const FORMATS = ['esm', 'cjs'];

const isPackage = (specifier) => !specifier.startsWith('.') && !isAbsolute(specifier);
const inputOf = (modules, entries, extension) =>
  Object.fromEntries(entries.map((entry) => [entry, join(modules, entry + extension)]));

/** Every warning fails the build, but for the one about the compiler's helpers, which look at the top-level `this`. */
function refuse({ code, message }) {
  if (code !== 'THIS_IS_UNDEFINED') throw new Error(`Bundling: ${message}`);
}

const packageOf = (modules, path) => relative(modules, path).split(sep)[0];

/** Hands the compiler's source maps to Rollup, so that the bundle's own lead to the TypeScript. */
const compiledModules = {
  name: 'compiled-modules',
  load: (path) => ({
    code: fs.readFileSync(path, 'utf8'),
    map: fs.existsSync(`${path}.map`) ? fs.readFileSync(`${path}.map`, 'utf8') : { mappings: '' },
  }),
};

/** Keeps of each source map only where a new line of TypeScript begins. Columns would be a third of the tarball. */
const lineMaps = {
  name: 'line-maps',
  generateBundle(_options, files) {
    const beginsLine = ([, source, line], index, all) => all[index - 1]?.[1] !== source || all[index - 1]?.[2] !== line;
    for (const file of Object.values(files).filter(({ fileName }) => fileName.endsWith('.map'))) {
      const map = JSON.parse(file.source);
      const mappings = encode(decode(map.mappings).map((segments) => segments.filter(beginsLine)));
      file.source = JSON.stringify({ ...map, mappings });
    }
  },
};

/** A `.cjs` source is there for its `require`, which users' bundlers must see as it was written. It is copied whole. */
function commonJsSources(modules) {
  const copies = new Map();
  return {
    name: 'commonjs-sources',
    resolveId(specifier, importer) {
      if (!specifier.endsWith('.cjs')) return null;
      const fileName = `chunks/${basename(specifier)}`;
      copies.set(fileName, fs.readFileSync(join(importer, '..', specifier)));
      return { id: join(modules, fileName), external: 'relative' };
    },
    generateBundle() {
      for (const [fileName, source] of copies) this.emitFile({ type: 'asset', fileName, source });
    },
  };
}

/** A project that emits declarations must name each class and interface that it infers, so their chunk exports them all. */
const nameableTypes = {
  name: 'nameable-types',
  renderChunk(code, { isEntry, exports }) {
    const declared = [...code.matchAll(/^(?:interface|declare (?:abstract )?class) ([\w$]+)/gm)].map(
      ([, name]) => name,
    );
    const hidden = [...new Set(declared)].filter((name) => !exports.includes(name));
    return isEntry || hidden.length === 0 ? null : `${code}\nexport type { ${hidden.join(', ')} };\n`;
  },
};

export async function bundleCode(modules, entries, outDir) {
  const bundle = await rollup({
    input: inputOf(modules, entries, '.js'),
    external: isPackage,
    plugins: [compiledModules, commonJsSources(modules), lineMaps],
    treeshake: false,
    onwarn: refuse,
  });
  for (const format of FORMATS) {
    await bundle.write({
      format,
      dir: join(outDir, format),
      chunkFileNames: ({ moduleIds }) => `chunks/${packageOf(modules, moduleIds.at(-1))}.js`,
      generatedCode: { preset: 'es2015', symbols: false },
      esModule: true,
      // Jest cannot run `import()` in CommonJS.
      dynamicImportInCjs: false,
      hoistTransitiveImports: false,
      minifyInternalExports: false,
      sourcemap: true,
      sourcemapExcludeSources: true,
      sourcemapPathTransform: (path) => path.replace(/(\.\.[/\\])+packages/, '../../../packages'),
    });
  }
}

export async function bundleDeclarations(modules, entries, outDir) {
  const bundle = await rollup({
    input: inputOf(modules, entries, '.d.ts'),
    external: isPackage,
    plugins: [dts(), nameableTypes],
    onwarn: refuse,
  });
  for (const format of FORMATS) {
    await bundle.write({
      dir: join(outDir, format),
      entryFileNames: '[name].d.ts',
      chunkFileNames: 'chunks/[name].d.ts',
      manualChunks: (path, { getModuleInfo }) => (getModuleInfo(path).isEntry ? null : packageOf(modules, path)),
      hoistTransitiveImports: false,
      minifyInternalExports: false,
    });
  }
}
