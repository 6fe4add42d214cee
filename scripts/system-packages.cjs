// The programs that some test suites need, and how to get them. CommonJS, so that Jest can load it anywhere.
/* eslint-disable @typescript-eslint/no-require-imports */
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { delimiter, join } = require('node:path');

/** Each program's Debian package. */
const PACKAGES = {
  'redis-server': 'redis-server',
  chromium: 'chromium',
  promtool: 'prometheus',
  prometheus: 'prometheus',
  postgres: 'postgresql',
  'rabbitmq-server': 'rabbitmq-server',
  nginx: 'nginx',
};
/** Debian asks this script whether a package may start its service; 101 says no. */
const SERVICE_POLICY = '/usr/sbin/policy-rc.d';

/** Debian keeps PostgreSQL and nginx off a user's PATH, and the rabbitmq-server there runs only as the system's broker. */
function debianFolders() {
  const postgres = '/usr/lib/postgresql';
  const versions = fs.existsSync(postgres) ? fs.readdirSync(postgres).sort((a, b) => b - a) : [];
  return [...versions.map((version) => join(postgres, version, 'bin')), '/usr/lib/rabbitmq/bin', '/usr/sbin'];
}

function find(program) {
  const folders = [...debianFolders(), ...(process.env.PATH ?? '').split(delimiter)];
  const candidates = folders.map((folder) => join(folder, program));
  // Unlike statSync, existsSync does not throw for a folder that this user may not enter.
  return candidates.find((path) => fs.existsSync(path) && fs.statSync(path).isFile());
}

const installLine = (...programs) =>
  `sudo apt-get install --no-install-recommends ${programs.map((program) => PACKAGES[program]).join(' ')}`;

function aptGet(...args) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  // Another test run may be installing at the same moment.
  const options = ['-qq', '-y', '-o', 'DPkg::Lock::Timeout=600'];
  const { status, stderr } = spawnSync('apt-get', [...options, ...args], { env, encoding: 'utf8', maxBuffer: 2 ** 26 });
  if (status !== 0) process.stderr.write(`apt-get ${args.join(' ')} failed:\n${stderr}\n`);
}

function withoutStartingServices(work) {
  if (fs.existsSync(SERVICE_POLICY)) return work();
  fs.writeFileSync(SERVICE_POLICY, '#!/bin/sh\nexit 101\n', { mode: 0o755 });
  try {
    return work();
  } finally {
    fs.rmSync(SERVICE_POLICY, { force: true });
  }
}

/** Installs those that are missing, where that is possible: with apt, as root. No service is left running or enabled. */
function install(programs) {
  const missing = programs.filter((program) => !find(program));
  if (missing.length === 0 || process.getuid?.() !== 0 || !find('apt-get')) return;
  process.stderr.write(`\nInstalling with apt, for the tests: ${missing.map((each) => PACKAGES[each]).join(', ')}.\n`);
  aptGet('update');
  // One at a time, so that a package which this distribution lacks does not hold back the others.
  for (const name of missing.map((program) => PACKAGES[program])) {
    withoutStartingServices(() => aptGet('install', '--no-install-recommends', name));
    if (find('systemctl')) spawnSync('systemctl', ['disable', '--now', name], { stdio: 'ignore' });
  }
}

module.exports = { find, install, installLine };
