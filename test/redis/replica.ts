import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { HOST } from '../../scripts/redis-server.js';

const PROGRAM = fileURLToPath(new URL('replica-process.js', import.meta.url));
const COMMANDS = ['open', 'call', 'hold', 'release', 'deliver', 'transitionTo', 'state', 'metrics', 'status', 'close'];

/** Forks a replica. The result has a method for each of its commands. */
export async function startReplica(library: 'ioredis' | 'redis', ports: number[]) {
  const child = fork(PROGRAM, [JSON.stringify({ library, host: HOST, ports })], { execArgv: [] });
  const exited = once(child, 'exit');
  const died = exited.then(([code, signal]) => Promise.reject(new Error(`The replica ended with ${code ?? signal}.`)));
  await Promise.race([once(child, 'message'), died]);
  const answers = [];
  child.on('message', ({ id, result, error }) => answers[id](error ? Promise.reject(new Error(error)) : result));
  const send =
    (command) =>
    (...args) =>
      Promise.race([new Promise((resolve) => child.send({ id: answers.push(resolve) - 1, command, args })), died]);
  return {
    ...Object.fromEntries(COMMANDS.map((command) => [command, send(command)])),
    signal: (signal) => child.kill(signal),
    kill: () => (child.kill('SIGKILL'), exited),
  };
}
