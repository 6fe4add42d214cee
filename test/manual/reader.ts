import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const OWN_TERMINAL = /\s+# in its own terminal$/;

const isListening = (port: number) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => (socket.destroy(), resolve(true)));
    socket.on('error', () => resolve(false));
  });

/** Does what a page says: saves its files, types its commands and makes its requests. */
export class Reader {
  /** What each command has printed so far. */
  readonly printed: Record<string, string> = {};
  /** Each request of a `console` block, with the answer that the page shows and the one that came. */
  readonly requests = [];
  private readonly terminals = [];
  private readonly servers = [];

  /** `ports` are those on which the page's servers listen. */
  constructor(
    public folder: string,
    private readonly env: NodeJS.ProcessEnv,
    private readonly ports: number[],
  ) {}

  async follow({ language, code, file }) {
    if (file) return writeFile(join(this.folder, file), code);
    if (language === 'console') return this.request(code);
    if (language !== 'sh') throw new Error(`This block names no file, and is not a command:\n${code}`);
    for (const line of code.trim().split('\n')) {
      if (line.startsWith('cd ')) this.folder = join(this.folder, line.slice(3));
      else if (OWN_TERMINAL.test(line)) this.servers.push(this.open(line.replace(OWN_TERMINAL, '')));
      else await this.type(line);
    }
  }

  /** Gives all that the command printed, or throws with it. */
  async type(command: string): Promise<string> {
    const [code] = await this.open(command).closed;
    if (code !== 0) throw this.endOf(command);
    return this.printed[command];
  }

  async closeTerminals() {
    // `npm start` is a chain of processes, so the whole group is ended.
    for (const { child, running } of this.terminals) if (running) process.kill(-child.pid, 'SIGKILL');
    await Promise.all(this.terminals.map(({ closed }) => closed));
  }

  private open(command: string) {
    const { folder: cwd, env } = this;
    const child = spawn(command, { cwd, env, shell: true, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    this.printed[command] = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => (this.printed[command] += text));
    }
    const terminal = { command, child, running: true, closed: once(child, 'close') };
    child.on('close', () => (terminal.running = false));
    this.terminals.push(terminal);
    return terminal;
  }

  private async request(session: string) {
    while ((await Promise.all(this.ports.map(isListening))).includes(false)) {
      const ended = this.servers.find(({ running }) => !running);
      if (ended) throw this.endOf(ended.command);
      await sleep(100);
    }
    for (const exchange of session.split(/^\$ /m).slice(1)) {
      // Made with fetch, so that the tests need no curl.
      const [, address, shown] = /^curl (127\.0\.0\.1:\S+)\n(.*)\n$/.exec(exchange);
      const url = `http://${address}`;
      this.requests.push({ url, shown, answer: await (await fetch(url)).text() });
    }
  }

  private endOf(command: string) {
    return new Error(`\`${command}\` ended with:\n${this.printed[command]}`);
  }
}
