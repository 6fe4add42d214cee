// Starts throwaway Redis servers on free loopback ports, for the tests and the benchmarks.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import systemPackages from './system-packages.cjs';

export const HOST = '127.0.0.1';
const SLOTS = 16_384;
const READY = /Ready to accept connections|Sentinel ID is/;

async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** One redis-server process. It keeps nothing on disk but its place in a cluster, so a restart loses all data. */
export class RedisServer {
  #folder = mkdtempSync(join(tmpdir(), 'seawall-redis-'));
  #process;
  #sentinelFile;
  #kill = () => this.#process?.kill('SIGKILL');

  /**
   * With `sentinel`, the text of a configuration file, it is a Sentinel. Another process may take a
   * free port before Redis does, hence the retries.
   */
  static async start({ clustered = false, sentinel = undefined } = {}) {
    for (let attempt = 1; ; attempt++) {
      const server = new RedisServer(await freePort(), clustered ? await freePort() : undefined);
      if (sentinel) writeFileSync((server.#sentinelFile = join(server.#folder, 'sentinel.conf')), sentinel);
      try {
        await server.launch();
        return server;
      } catch (error) {
        await server.stop();
        if (attempt === 3) throw error;
      }
    }
  }

  constructor(port, busPort) {
    this.port = port;
    this.busPort = busPort;
    this.ports = [port];
    process.on('exit', this.#kill);
  }

  async launch() {
    const program = systemPackages.find('redis-server');
    if (!program) throw new Error(`redis-server is missing. Install it: ${systemPackages.installLine('redis-server')}`);
    const cluster = this.busPort ? ['--cluster-enabled', 'yes', '--cluster-port', this.busPort] : [];
    const role = this.#sentinelFile
      ? [this.#sentinelFile, '--sentinel']
      : ['--save', '', '--repl-diskless-sync-delay', 0];
    const args = [...role, '--bind', HOST, '--port', this.port, '--dir', this.#folder, ...cluster];
    const child = (this.#process = spawn(program, args.map(String), { stdio: ['ignore', 'pipe', 'inherit'] }));
    let log = '';
    await new Promise((resolve, reject) => {
      child.stdout.on('data', (text) => READY.test((log += text)) && resolve());
      child.on('error', reject).on('close', () => reject(new Error(`redis-server did not start:\n${log}`)));
    });
  }

  /** Runs one command on a connection of its own. */
  async command(...args) {
    const client = new Redis(this.port, HOST, { retryStrategy: null });
    try {
      return await client.call(...args);
    } finally {
      client.disconnect();
    }
  }

  pause() {
    this.#process.kill('SIGSTOP');
  }

  resume() {
    this.#process.kill('SIGCONT');
  }

  async kill() {
    if (this.#kill()) await once(this.#process, 'exit');
  }

  async stop() {
    await this.kill();
    process.off('exit', this.#kill);
    rmSync(this.#folder, { recursive: true, force: true });
  }
}

/** Three masters, with the methods of one server. `command` gives the answers of all three. */
export class RedisCluster {
  static async start() {
    const nodes = await Promise.all([0, 1, 2].map(() => RedisServer.start({ clustered: true })));
    const cluster = new RedisCluster(nodes);
    const firstSlot = (index) => Math.floor((SLOTS * index) / nodes.length);
    for (const [index, node] of nodes.entries()) {
      await node.command('CLUSTER', 'ADDSLOTSRANGE', firstSlot(index), firstSlot(index + 1) - 1);
      await node.command('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
      for (const other of nodes.slice(0, index)) await node.command('CLUSTER', 'MEET', HOST, other.port, other.busPort);
    }
    await cluster.#formed();
    return cluster;
  }

  constructor(nodes) {
    this.nodes = nodes;
    this.ports = nodes.map((node) => node.port);
  }

  launch = () => this.#all((node) => node.launch()).then(() => this.#formed());
  command = (...args) => this.#all((node) => node.command(...args));
  pause = () => this.nodes.forEach((node) => node.pause());
  resume = () => this.nodes.forEach((node) => node.resume());
  kill = () => this.#all((node) => node.kill());
  stop = () => this.#all((node) => node.stop());

  #all(action) {
    return Promise.all(this.nodes.map(action));
  }

  async #formed() {
    const deadline = Date.now() + 25_000;
    while (!(await this.command('CLUSTER', 'INFO')).every((info) => info.includes('cluster_state:ok'))) {
      if (Date.now() > deadline) throw new Error('The Redis cluster did not form.');
      await sleep(100);
    }
  }
}
