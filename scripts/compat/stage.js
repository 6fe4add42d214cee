// Lays a release's tests around today's build, in .releases/<version>-tests, so that their imports reach today's code.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { folderOf, ROOT } from './releases.js';

const FROM_RELEASE = ['test', 'sample-app', 'scripts', 'docs', 'tsconfig.json'];
const FROM_TODAY = ['package.json', 'schema.json', 'monitoring', 'dist/esm', 'dist/cjs', 'dist/modules'];

export const stageOf = (version) => `${folderOf(version)}-tests`;

const filesIn = (folder, subfolder) =>
  fs.readdirSync(join(folder, subfolder), { recursive: true }).map((path) => join(subfolder, path));

/** Every test file of a release, by its path in the repository. */
export const specsOf = (version) =>
  ['packages', 'test'].flatMap((each) => filesIn(folderOf(version), each)).filter((path) => path.endsWith('.spec.ts'));

/** Whether a test knows the library only by its packages' entry points. What lies behind those is free to change. */
export function isBlackBox(version, spec) {
  const { importedFiles } = ts.preProcessFile(fs.readFileSync(join(folderOf(version), spec), 'utf8'));
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(spec), fileName))
    .every((path) => !path.startsWith('packages/') || /^packages\/\w+\/(index|public)\.js$/.test(path));
}

/** The release's sample application is one of the programs that must keep working, and some tests start it. */
function compileSampleApp(stage) {
  const { compilerOptions } = JSON.parse(fs.readFileSync(join(stage, 'tsconfig.json'), 'utf8'));
  for (const path of filesIn(stage, 'sample-app/src').filter((each) => each.endsWith('.ts'))) {
    const source = fs.readFileSync(join(stage, path), 'utf8');
    const { outputText } = ts.transpileModule(source, { compilerOptions: { ...compilerOptions, module: 'esnext' } });
    const target = join(stage, path.replace('/src/', '/dist/').replace(/ts$/, 'js'));
    fs.mkdirSync(dirname(target), { recursive: true });
    fs.writeFileSync(target, outputText);
  }
}

/** Does nothing if neither build has changed since the last time. */
export function stageRelease(version) {
  const [release, stage] = [folderOf(version), stageOf(version)];
  const stamp = join(stage, '.staged');
  const fingerprint = [join(release, '.built'), join(ROOT, 'dist/.fingerprint')].map((path) => fs.readFileSync(path));
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === fingerprint.join()) return;

  const copy = (from, to) => fs.cpSync(from, join(stage, to), { recursive: true });
  fs.rmSync(stage, { recursive: true, force: true });
  for (const path of FROM_TODAY) copy(join(ROOT, path), path);
  copy(join(ROOT, 'dist/modules'), 'packages');
  for (const path of [...FROM_RELEASE, ...specsOf(version)]) copy(join(release, path), path);
  fs.symlinkSync(join(ROOT, 'node_modules'), join(stage, 'node_modules'));
  compileSampleApp(stage);
  fs.writeFileSync(stamp, fingerprint.join());
}
