#!/usr/bin/env node
import { run } from './run.js';

const terminal = process.stderr.isTTY && process.env.TERM !== 'dumb' ? process.stderr : undefined;

void run(process.argv.slice(2), { env: process.env, terminal }).then(({ exitCode, stdout, stderr }) => {
  process.exitCode = exitCode;
  // Unlike a bare write, the console tolerates a pipe that closes early, as `| head` does.
  if (stdout !== undefined) console.log('%s', stdout);
  if (stderr !== undefined) console.error('%s', stderr);
});
