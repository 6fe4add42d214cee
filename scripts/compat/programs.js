// Compiles programs that were written for a release against any version's published declarations.
import fs from 'node:fs';
import { join, relative } from 'node:path';
import ts from 'typescript';
import { examplesIn } from '../docs/examples.js';
import { folderOf, manifestOf, ROOT } from './releases.js';

const filesIn = (folder, extension) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(extension))
    .map((name) => join(folder, name));

/** The examples of the manual, by made-up paths. Those of the tutorial are files of a project of their own. */
function manualOf(version) {
  const pages = [join(folderOf(version), 'README.md'), ...filesIn(join(folderOf(version), 'docs'), '.md')];
  const examples = pages.filter((page) => !page.endsWith('getting-started.md')).flatMap(examplesIn);
  return new Map(examples.map(({ page, line, source }) => [`${page}.${line}.ts`, source]));
}

/** The errors of a release's sample application, its manual and its file in test/compat/programs, under strict tsc. */
export function compileErrors(version, against) {
  const { name, exports } = manifestOf(against);
  const paths = Object.entries(exports).flatMap(([path, { import: target }]) =>
    target ? [[name + path.slice(1), [join(folderOf(against), target.types)]]] : [],
  );
  const { compilerOptions } = JSON.parse(fs.readFileSync(join(folderOf(version), 'tsconfig.json'), 'utf8'));
  const json = { ...compilerOptions, strict: true, paths: Object.fromEntries(paths) };
  const { options } = ts.convertCompilerOptionsFromJson(json, ROOT);
  const manual = manualOf(version);
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => manual.get(path) ?? ts.sys.readFile(path);
  const files = [
    join(ROOT, `test/compat/programs/${version}.ts`),
    ...filesIn(join(folderOf(version), 'sample-app/src'), '.ts'),
    ...manual.keys(),
  ];
  return ts.getPreEmitDiagnostics(ts.createProgram(files, options, host)).map(({ file, start, messageText }) => {
    const place = file && `${relative(ROOT, file.fileName)}:${file.getLineAndCharacterOfPosition(start).line + 1}`;
    return `${place}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
}
