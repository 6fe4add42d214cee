#!/usr/bin/env node
import { run } from './run.js';

const { exitCode, output } = run(process.argv.slice(2), process.env);
process.exitCode = exitCode;
// Unlike a bare write, the console tolerates a pipe that closes early, as `| head` does.
console[exitCode === 2 ? 'error' : 'log']('%s', output);
