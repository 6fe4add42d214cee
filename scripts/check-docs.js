// Compiles every `ts` example in the README and docs, each as a module of its own, against the built package.
// What an example leaves out can be declared in a comment just above it: <!-- given: declare const x: X; -->
// Usage: node scripts/check-docs.js [page.md …]
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import ts from 'typescript';

const EXAMPLE = /(?:<!-- given:((?:(?!-->)[^])*)-->\s*)?^```(?:ts|typescript)\n([^]*?)^```/gm;

const named = process.argv.slice(2);
const docs = readdirSync('docs', { recursive: true }).filter((name) => name.endsWith('.md'));
const pages = named.length > 0 ? named : ['README.md', ...docs.map((name) => join('docs', name))];

const examples = new Map();
for (const page of pages) {
  const text = readFileSync(page, 'utf8');
  for (const { 0: whole, 1: given = '', 2: code, index } of text.matchAll(EXAMPLE)) {
    const line = text.slice(0, index + whole.lastIndexOf(code)).split('\n').length;
    examples.set(resolve(`example-${examples.size}.ts`), { page, line, source: `${code}\n${given}\nexport {};` });
  }
}

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const { options } = ts.convertCompilerOptionsFromJson({ ...config.compilerOptions, paths: {} }, resolve('.'));
const host = ts.createCompilerHost(options);
host.readFile = (name) => examples.get(resolve(name))?.source ?? ts.sys.readFile(name);
const errors = ts.getPreEmitDiagnostics(ts.createProgram([...examples.keys()], options, host));

for (const { file, start, messageText } of errors) {
  const example = file && examples.get(resolve(file.fileName));
  const place = example
    ? `${example.page}:${example.line + file.getLineAndCharacterOfPosition(start).line}`
    : file?.fileName;
  console.error(`${place}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
}
console.log(`Compiled ${examples.size} examples from ${pages.length} pages: ${errors.length} errors.`);
process.exitCode = errors.length > 0 || examples.size === 0 ? 1 : 0;
