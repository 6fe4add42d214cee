import type { StoreSubject } from '../core/index.js';
import { MOST_TIMEOUTS } from './deadline.js';
import type { Driver } from './drivers/driver.js';
import type { RedisStoreConfig } from './options.js';
import type { Reporter } from './reporter.js';
import { ScriptRunner, type Command } from './script-runner.js';
import { readTime } from './scripts/probe.js';
import { Shard } from './shard.js';

/** Masters come and go. Beyond this many, those with nothing under way are forgotten. */
const MOST_SHARDS = 1000;

/** Gives each command to the shard of its master, so that the loss of one master leaves the others in use. */
export class Connection {
  private readonly runner: ScriptRunner;
  /** By the master's address, which only a cluster has. */
  private readonly shards = new Map<string | undefined, Shard>();
  private lostShards = 0;
  private closed = false;

  constructor(
    private readonly driver: Driver,
    private readonly config: RedisStoreConfig,
    private readonly reporter: Reporter,
    private readonly availabilityChanged: () => void,
  ) {
    this.runner = new ScriptRunner(driver, config.timeout * MOST_TIMEOUTS);
  }

  /** Whether no master is lost. */
  get available(): boolean {
    return this.lostShards === 0 && !this.closed;
  }

  /** Whether a command for `key` would be sent. */
  reaches(key: string): boolean {
    return this.available || (!this.closed && this.shardOf(key).available);
  }

  /** Gives what `read` makes of the reply, or undefined if there is none to be had. */
  run<Reply, T>(subject: StoreSubject, command: Command, read: (reply: Reply) => T): Promise<T | undefined> {
    if (this.closed) return Promise.resolve(undefined);
    if (this.shards.size === 0) for (const hazard of this.driver.hazards) this.reporter.advise(hazard);
    return this.shardOf(command.keys[0]!).run(subject, command, read);
  }

  /** Asks the node that has `key` for the time. The function that it gives turns a time here into one there. */
  clockOf(subject: StoreSubject, key: string): Promise<((time: number) => number) | undefined> {
    return this.run(subject, { script: readTime, keys: [key], request: {} }, () => {
      const aheadMs = this.runner.clock.at(0);
      return (time: number) => time + aheadMs;
    });
  }

  close(): void {
    this.closed = true;
    for (const shard of this.shards.values()) shard.close();
  }

  private shardOf(key: string): Shard {
    const master = this.driver.masterOf?.(key);
    return this.shards.get(master) ?? this.addShard(master);
  }

  private addShard(master: string | undefined): Shard {
    const { shards, reporter } = this;
    if (shards.size >= MOST_SHARDS) {
      for (const [address, each] of shards) if (each.available && each.waiting === 0) shards.delete(address);
    }
    const shard = new Shard(this.driver, this.runner, this.config, {
      lost: (error) => {
        this.lostShards++;
        this.availabilityChanged();
        if (this.lostShards === 1) reporter.lost(master, error);
      },
      rejoined: () => {
        this.lostShards--;
        this.availabilityChanged();
        if (this.lostShards === 0) reporter.rejoined();
      },
      failed: (subject, key, error) => reporter.failed(subject, key, error),
      mayEvict: (policy) => reporter.mayEvict(policy),
    });
    shards.set(master, shard);
    return shard;
  }
}
