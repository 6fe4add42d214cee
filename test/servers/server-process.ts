import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

export const HOST = '127.0.0.1';

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A server in a process group of its own, which ends when the test's process does, even if that is killed. */
export class ServerProcess {
  readonly #server: ChildProcess;
  readonly #watchdog: ChildProcess;
  readonly #ended: Promise<unknown>;
  #log = '';

  /** `stopSignal` ends the server at once, as the shell's `kill` names it. */
  constructor(program: string, args: string[], stopSignal: string, options: SpawnOptions = {}) {
    this.#server = spawn(program, args, { ...options, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    for (const output of [this.#server.stdout, this.#server.stderr]) {
      output?.on('data', (text) => (this.#log = `${this.#log}${text}`.slice(-10_000)));
    }
    this.#server.on('error', (error) => (this.#log += error.message));
    // The watchdog's input closes with this process. Jest runs no `exit` listener of a test file.
    const script = `read line; kill -s ${stopSignal} -- -${this.#server.pid}`;
    this.#watchdog = spawn('sh', ['-c', script], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
    this.#server.on('exit', () => this.#watchdog.stdin?.end());
    const closed = (child: ChildProcess) => new Promise((resolve) => child.on('close', resolve));
    this.#ended = Promise.all([closed(this.#server), closed(this.#watchdog)]);
  }

  /** Waits until `probe` succeeds. If the server ends first or takes too long, it throws with the server's log. */
  async answers(probe: () => Promise<unknown>): Promise<void> {
    const deadline = Date.now() + 100_000;
    for (;;) {
      try {
        return void (await probe());
      } catch (cause) {
        if (this.#server.exitCode !== null || this.#server.signalCode !== null || Date.now() > deadline) {
          await this.stop();
          throw new Error(`${this.#server.spawnfile} did not start:\n${this.#log}`, { cause });
        }
        await sleep(50);
      }
    }
  }

  async stop(): Promise<void> {
    this.#watchdog.stdin?.end();
    await this.#ended;
  }
}
