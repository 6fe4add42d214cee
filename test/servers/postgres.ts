import { execFile, execFileSync } from 'node:child_process';
import { chownSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { pathOf } from '../support/system-package.js';
import { freePort, HOST, ServerProcess } from './server-process.js';

/** PostgreSQL refuses to run as root. */
function account() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** A throwaway PostgreSQL on a free loopback port. Start it in `beforeAll` of a `describeWith('postgres')`. */
export class Postgres {
  readonly #program = realpathSync(pathOf('postgres'));
  readonly #folder = mkdtempSync(join(tmpdir(), 'seawall-postgres-'));
  readonly #options = { cwd: this.#folder, env: { PATH: process.env.PATH, LC_ALL: 'C' }, ...account() };
  #process?: ServerProcess;
  port = 0;

  /** `settings` are those of postgresql.conf. */
  static async start(settings: Record<string, string> = {}): Promise<Postgres> {
    const server = new Postgres(settings);
    try {
      await server.#create();
      return server;
    } catch (error) {
      await server.stop();
      throw error;
    }
  }

  private constructor(private readonly settings: Record<string, string>) {}

  /** For `connectionString` of pg, and `url` of TypeORM. */
  get url(): string {
    return `postgres://postgres@${HOST}:${this.port}/postgres`;
  }

  /** Runs SQL on a connection of its own, and gives the rows. */
  async query(sql: string, values?: unknown[]) {
    const client = new pg.Client(this.url).on('error', () => undefined);
    await client.connect();
    try {
      return (await client.query(sql, values)).rows;
    } finally {
      await client.end();
    }
  }

  /** Ends the server with no shutdown, so that what it has not written is lost. */
  async crash(): Promise<void> {
    await this.#process?.stop();
  }

  /** Starts it again after `crash`, on the same port and data. */
  async launch(): Promise<void> {
    const settings = { fsync: 'off', ...this.settings, listen_addresses: HOST, unix_socket_directories: '' };
    const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
    const args = ['-D', this.#folder, '-p', String(this.port), ...flags];
    this.#process = new ServerProcess(this.#program, args, 'QUIT', this.#options);
    await this.#process.answers(() => this.query('SELECT 1'));
  }

  async stop(): Promise<void> {
    await this.crash();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  async #create(): Promise<void> {
    const { uid, gid } = this.#options;
    if (uid && gid) chownSync(this.#folder, uid, gid);
    const args = ['-D', this.#folder, '--username=postgres', '--auth=trust', '--encoding=UTF8', '--no-sync'];
    await promisify(execFile)(join(dirname(this.#program), 'initdb'), args, this.#options);
    // Another process may take a free port before the server does.
    for (let attempt = 1; ; attempt++) {
      this.port = await freePort();
      try {
        return await this.launch();
      } catch (error) {
        if (attempt === 3) throw error;
      }
    }
  }
}
