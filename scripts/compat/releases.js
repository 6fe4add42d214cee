// Builds each released commit from git history into .releases/<version>, and loads a release's or today's entry points.
// A release is built by its own script, with today's node_modules: old and new must meet the same Nest, RxJS and clients.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const COMMITS = {
  '0.1.0': 'f0eb78e0ffef2e8d80cdbbb61a153ec20a27fcd0',
  '0.2.0': '1e71358463db0ce85330c3900aabbfe76d878496',
};

/** The released versions, oldest first. */
export const RELEASES = Object.keys(COMMITS);
/** Stands for the working tree wherever a version is asked for. */
export const TODAY = 'today';
export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Holds the version's package.json, its sources and tests, and its build in dist/. */
export function folderOf(version) {
  if (version === TODAY) return ROOT;
  if (!RELEASES.includes(version)) throw new Error(`${version} is no release. There are ${RELEASES.join(' and ')}.`);
  return join(ROOT, '.releases', version);
}

export const manifestOf = (version) => JSON.parse(fs.readFileSync(join(folderOf(version), 'package.json'), 'utf8'));

/** The built ES module of an entry point, such as `core` or `redis`. Without a name it is the root one. */
function entryOf(version, name = undefined) {
  const target = manifestOf(version).exports[name ? `./${name}` : '.'];
  if (!target) throw new Error(`${version} has no entry point ${name}.`);
  return join(folderOf(version), target.import.default);
}

export const load = (version, name = undefined) => import(pathToFileURL(entryOf(version, name)).href);

const run = (program, args, options) => execFileSync(program, args, { maxBuffer: 2 ** 28, stdio: 'pipe', ...options });

function archiveOf(version) {
  try {
    return run('git', ['archive', COMMITS[version]], { cwd: ROOT });
  } catch (cause) {
    throw new Error(
      `Release ${version} is built from commit ${COMMITS[version].slice(0, 7)}, which git cannot find here. ` +
        'In a shallow clone, run `git fetch --unshallow`. A copy without history cannot run this check.',
      { cause },
    );
  }
}

/** Does nothing if the release was built with the packages that are installed now. */
export function buildRelease(version) {
  const folder = folderOf(version);
  const stamp = join(folder, '.built');
  const lock = fs.readFileSync(join(ROOT, 'package-lock.json'));
  const fingerprint = createHash('sha256').update(COMMITS[version]).update(lock).digest('hex');
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === fingerprint) return;

  const archive = archiveOf(version);
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder, { recursive: true });
  run('tar', ['-x'], { cwd: folder, input: archive });
  fs.symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  run(process.execPath, ['scripts/build.js'], { cwd: folder });
  fs.writeFileSync(stamp, fingerprint);
}
