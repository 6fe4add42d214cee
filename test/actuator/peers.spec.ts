import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import ts from 'typescript';

const NEEDED = ['@nestjs/common', '@nestjs/core', '@nestjs/platform-fastify', 'rxjs', 'reflect-metadata'];
const inRepo = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const standIns = [];
let folder;

/** Installs a stand-in for an old version of a peer, for one test. */
function install(name, file, text) {
  const path = join(folder, 'node_modules', name);
  standIns.push(path);
  mkdirSync(path, { recursive: true });
  writeFileSync(join(path, file), text);
}

beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), 'seawall-peers-'));
  mkdirSync(join(folder, 'node_modules/@nestjs'), { recursive: true });
  for (const name of [...NEEDED, 'yaml', 'dot-properties']) {
    symlinkSync(inRepo(`node_modules/${name}`), join(folder, 'node_modules', name));
  }
  cpSync(inRepo('dist'), join(folder, 'dist'), { recursive: true });
  cpSync(inRepo('test/actuator/bare-app.js'), join(folder, 'app.js'));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
});

afterEach(() => {
  for (const path of standIns.splice(0)) rmSync(path, { recursive: true });
});

afterAll(() => rmSync(folder, { recursive: true, force: true }));

describe.each(['esm', 'cjs'])('the %s build without its optional peers', (build) => {
  const run = (options, ...more) =>
    spawnSync(process.execPath, ['app.js', build, JSON.stringify({ public: true, ...options }), ...more], {
      cwd: folder,
      encoding: 'utf8',
      timeout: 25_000,
    });

  it('serves the dashboard, and lets the process end with its feed open', () => {
    expect(run({})).toMatchObject({
      status: 0,
      stdout: 'health 200\ndashboard 200\ndashboard/main.js 200\ndashboard/feed 200\n',
    });
  });

  it.each([
    ['prometheus', 'prom-client'],
    ['openTelemetry', '@opentelemetry/api'],
  ])('does not start with %s, and says to install %s', (option, name) => {
    const { status, stderr } = run({ [option]: true });

    expect(stderr).toContain(`ResilienceActuatorModule.${option}: needs the package ${name}; run npm install ${name}`);
    expect(status).toBe(1);
  });

  it.each([
    ['prometheus', 'prom-client', 'exports.Histogram = class {};', '13.2'],
    ['openTelemetry', '@opentelemetry/api', 'exports.trace = {};', '1.3'],
  ])('does not start with %s and a %s that is too old, and says which will do', (option, name, code, version) => {
    install(name, 'index.js', code);
    const { status, stderr } = run({ [option]: true });

    expect(stderr).toContain(`needs ${name} ${version} or later; run npm install ${name}@latest`);
    expect(status).toBe(1);
  });

  it('throws a health result that is down, as Terminus 10 needs', () => {
    install('@nestjs/terminus', 'package.json', '{ "version": "10.3.0" }');

    expect(run({}, 'indicator').stdout).toBe('returned up\nthrew true down\n');
  });

  it('has declarations that compile', () => {
    const options = { strict: true, module: ts.ModuleKind.NodeNext, types: [] };
    const program = ts.createProgram([join(folder, `dist/${build}/actuator/public.d.ts`)], options);
    const own = program.getSourceFiles().filter(({ fileName }) => fileName.includes(`/dist/${build}/`));

    expect(own.length).toBeGreaterThan(1);
    expect(own.flatMap((file) => program.getSemanticDiagnostics(file)).map(({ messageText }) => messageText)).toEqual(
      [],
    );
  });
});
