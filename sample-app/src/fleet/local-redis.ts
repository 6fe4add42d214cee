import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';

const HOST = '127.0.0.1';

async function freePort(): Promise<number> {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A `redis-server` from PATH, on a free port of this machine. It saves nothing. */
export class LocalRedis {
  private constructor(
    readonly url: string,
    private readonly child: ChildProcess,
  ) {}

  static async start(): Promise<LocalRedis> {
    const port = await freePort();
    const args = ['--bind', HOST, '--port', String(port), '--save', '', '--dbfilename', `fleet-demo-${port}.rdb`];
    const child = spawn('redis-server', args, { cwd: tmpdir(), stdio: ['ignore', 'pipe', 'inherit'] });
    process.on('exit', () => child.kill());
    let log = '';
    await new Promise<void>((resolve, reject) => {
      child.stdout.on('data', (text: Buffer) => {
        log += text.toString();
        if (log.includes('Ready to accept connections')) resolve();
      });
      child.on('error', (cause) => reject(new Error('The demo needs redis-server on PATH. Install Redis.', { cause })));
      child.on('close', () => reject(new Error(`redis-server did not start:\n${log}`)));
    });
    return new LocalRedis(`redis://${HOST}:${port}`, child);
  }

  async stop(): Promise<void> {
    if (this.child.kill()) await once(this.child, 'exit');
  }
}
