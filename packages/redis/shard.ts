import { systemClock, type StoreSubject } from '../core/index.js';
import { Deadline, type Line } from './deadline.js';
import type { Driver } from './drivers/driver.js';
import { isObjection } from './error-replies.js';
import { probeKeyBeside } from './keys.js';
import type { RedisStoreConfig } from './options.js';
import { Outage } from './outage.js';
import type { Command, ScriptRunner } from './script-runner.js';
import { probe } from './scripts/probe.js';

/** An outage that begins this soon after the last one makes the probes slower, so that it cannot flood the logs. */
const RELAPSE_MS = 5000;
/** How often a command also asks whether the server may evict keys. */
const POLICY_AGE_MS = 60_000;

export interface ShardListener {
  lost(error: unknown): void;
  rejoined(): void;
  /** A command came to nothing, although Redis is there. */
  failed(subject: StoreSubject, key: string, error: unknown): void;
  mayEvict(policy: string): void;
}

/**
 * Runs scripts on one master within a deadline. A failure is an outage, in which it sends only probes,
 * unless a probe beside the command's key shows that the trouble is with that command alone.
 */
export class Shard implements Line {
  answered = 0;
  private outage: Outage | undefined = undefined;
  private relapse = { until: -Infinity, intervalMs: 0 };
  private policyAskedAt = -Infinity;
  /** For each command under way, the function that ends its wait. */
  private readonly pending = new Set<() => void>();
  /** The probes under way, by key. Commands in one slot share one. */
  private readonly checks = new Map<string, Promise<unknown>>();

  constructor(
    private readonly driver: Driver,
    private readonly runner: ScriptRunner,
    private readonly config: RedisStoreConfig,
    private readonly listener: ShardListener,
  ) {}

  get available(): boolean {
    return !this.outage;
  }

  get waiting(): number {
    return this.pending.size;
  }

  run<Reply, T>(subject: StoreSubject, command: Command, read: (reply: Reply) => T): Promise<T | undefined> {
    if (this.outage) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const key = command.keys[0]!;
      let nodeAnswers = false;
      const end = (answer?: T): void => {
        recipient.waiting = false;
        this.pending.delete(end);
        deadline.cancel();
        resolve(answer);
      };
      const giveUp = (error: unknown, alone: boolean): void => {
        if (!recipient.waiting) return;
        if (!alone) return this.lose(error, key);
        end();
        this.listener.failed(subject, key, error);
      };
      const recipient = {
        waiting: true,
        mayEvict: this.policyIsDue() ? (policy: string) => this.listener.mayEvict(policy) : undefined,
        answer: (reply: unknown) => {
          this.answered++;
          try {
            end(read(reply as Reply));
          } catch (error) {
            giveUp(error, true);
          }
        },
        fail: (error: unknown) => {
          if (!recipient.waiting || !isObjection(error)) return giveUp(error, false);
          void this.check(key).then((passed) => giveUp(error, passed));
        },
        // While a slot migrates, its commands are tried again and again, by some clients without a word.
        halfway: () => {
          if (this.driver.clustered) void this.check(key).then((passed) => (nodeAnswers = passed));
        },
        expired: () => {
          const hint = nodeAnswers ? ', as when its slot is migrating' : '';
          // What made the command go again says more than the wait for that.
          giveUp(run.setback ?? new Error(`no answer within ${this.config.timeout} ms${hint}`), nodeAnswers);
        },
      };
      const deadline = new Deadline(this, this.config.timeout, recipient);
      this.pending.add(end);
      const run = this.runner.run(command, recipient);
    });
  }

  close(): void {
    this.outage?.stop();
    for (const end of this.pending) end();
  }

  private policyIsDue(): boolean {
    const now = systemClock.now();
    if (now - this.policyAskedAt < POLICY_AGE_MS) return false;
    this.policyAskedAt = now;
    return true;
  }

  /** Whether the node that has `key` takes a write. */
  private check(key: string): Promise<boolean> {
    const probeKey = probeKeyBeside(key);
    let check = this.checks.get(probeKey);
    if (!check) {
      check = this.probe(probeKey).finally(() => this.checks.delete(probeKey));
      this.checks.set(probeKey, check);
    }
    return check.then(
      () => true,
      () => false,
    );
  }

  private probe(key: string): Promise<unknown> {
    const until = systemClock.now() + this.config.timeout;
    return new Promise((answer, fail) =>
      this.runner.run(
        { script: probe, keys: [key], request: {} },
        {
          get waiting() {
            return systemClock.now() < until;
          },
          answer,
          fail,
        },
      ),
    );
  }

  private lose(error: unknown, key: string): void {
    const { driver, config, relapse } = this;
    this.checks.clear();
    this.policyAskedAt = -Infinity;
    const outage: Outage = (this.outage = new Outage({
      driver,
      key: probeKeyBeside(key),
      error,
      timeoutMs: config.timeout,
      firstIntervalMs: systemClock.now() < relapse.until ? relapse.intervalMs * 2 : config.pollInterval,
      probe: (probeKey) => this.probe(probeKey),
      ended: () => {
        this.outage = undefined;
        this.relapse = { until: systemClock.now() + RELAPSE_MS, intervalMs: outage.intervalMs };
        this.listener.rejoined();
      },
    }));
    for (const end of this.pending) end();
    this.listener.lost(error);
  }
}
