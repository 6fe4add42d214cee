import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import amqp from 'amqplib';
import { pathOf } from '../support/system-package.js';
import { freePort, HOST, ServerProcess } from './server-process.js';

const NODE = 'seawall@localhost';

/** A throwaway RabbitMQ on a free loopback port. Start it in `beforeAll` of a `describeWith('rabbitmq-server')`. */
export class RabbitMq {
  readonly #folder = mkdtempSync(join(tmpdir(), 'seawall-rabbitmq-'));
  #process?: ServerProcess;
  url = '';

  /** Another process may take a free port before the broker does, hence the retries. */
  static async start(): Promise<RabbitMq> {
    for (let attempt = 1; ; attempt++) {
      const broker = new RabbitMq();
      try {
        await broker.#launch();
        return broker;
      } catch (error) {
        await broker.stop();
        if (attempt === 3) throw error;
      }
    }
  }

  async stop(): Promise<void> {
    await this.#process?.stop();
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
  }

  async #launch(): Promise<void> {
    const file = (name: string, text: string) => {
      writeFileSync(join(this.#folder, name), text);
      return join(this.#folder, name);
    };
    const [port, distributionPort] = [await freePort(), await freePort()];
    const settings = [
      `listeners.tcp.1 = ${HOST}:${port}`,
      `distribution.listener.interface = ${HOST}`,
      'disk_free_limit.absolute = 1MB',
      'log.console = true',
      'log.file = false',
    ];
    const env = {
      PATH: process.env.PATH,
      LC_ALL: 'C.UTF-8',
      HOME: this.#folder,
      // Keeps the node from registering with an epmd that the machine already runs.
      ERL_EPMD_PORT: String(await freePort()),
      // These also reach any other Erlang node that the broker starts. An epmd would outlive the test.
      ERL_AFLAGS: `-start_epmd false -kernel inet_dist_use_interface {${HOST.replaceAll('.', ',')}}`,
      // Left to name the node itself, the broker first tries its distribution port on every interface.
      RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: `-sname ${NODE} -erl_epmd_port ${distributionPort} +S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none`,
      // Makes the script become the broker, instead of starting it as a child.
      RUNNING_UNDER_SYSTEMD: 'true',
      RABBITMQ_NODENAME: NODE,
      RABBITMQ_DIST_PORT: String(distributionPort),
      RABBITMQ_CONF_ENV_FILE: file('rabbitmq-env.conf', ''),
      RABBITMQ_CONFIG_FILE: file('rabbitmq.conf', `${settings.join('\n')}\n`),
      RABBITMQ_CONFIG_FILES: join(this.#folder, 'conf.d'),
      RABBITMQ_ADVANCED_CONFIG_FILE: file('advanced.config', '[].'),
      RABBITMQ_ENABLED_PLUGINS_FILE: file('enabled_plugins', '[].'),
      RABBITMQ_MNESIA_BASE: join(this.#folder, 'data'),
      RABBITMQ_LOG_BASE: join(this.#folder, 'log'),
    };
    this.url = `amqp://${HOST}:${port}`;
    this.#process = new ServerProcess(pathOf('rabbitmq-server'), [], 'KILL', { cwd: this.#folder, env });
    await this.#process.answers(async () => (await amqp.connect(this.url)).close());
  }
}
