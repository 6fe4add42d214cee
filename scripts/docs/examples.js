import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';

const EXAMPLE = /(?:<!-- given:((?:(?!-->)[^])*)-->\s*)?^```(?:ts|typescript)\n([^]*?)^```/gm;

/** A page's `ts` examples. What one leaves out can be declared just above it: <!-- given: declare const x: X; --> */
export function examplesIn(page) {
  const text = readFileSync(page, 'utf8');
  return [...text.matchAll(EXAMPLE)].map(({ 0: whole, 1: given = '', 2: code, index }) => {
    const line = text.slice(0, index + whole.lastIndexOf(code)).split('\n').length;
    return { page, line, source: `${code}\n${given}\nexport {};` };
  });
}

/** Compiles each example as a module of its own against the built package, and gives one message for each error. */
export function compileErrors(examples) {
  const files = new Map(examples.map((example, index) => [resolve(`example-${index}.ts`), example]));
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson({ ...config.compilerOptions, paths: {} }, resolve('.'));
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => files.get(resolve(name))?.source ?? ts.sys.readFile(name);
  const errors = ts.getPreEmitDiagnostics(ts.createProgram([...files.keys()], options, host));

  return errors.map(({ file, start, messageText }) => {
    const example = file && files.get(resolve(file.fileName));
    const place = example
      ? `${example.page}:${example.line + file.getLineAndCharacterOfPosition(start).line}`
      : file?.fileName;
    return `${place}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
}
