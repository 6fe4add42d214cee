import { systemClock, type Timer } from '../core/index.js';
import type { RunScript } from './client.js';
import { probeKeyBeside } from './keys.js';
import type { RedisStoreConfig } from './options.js';
import { probe } from './scripts/probe.js';
import type { Script } from './scripts/script.js';

/** A client may hold a command until it has reconnected, so probes are not piled on one that is unanswered. */
const PROBE_PATIENCE_MS = 10_000;
const LONGEST_PROBE_INTERVAL_MS = 1000;
/** An outage that begins this soon after the last one makes the probes slower, so that it cannot flood the logs. */
const RELAPSE_MS = 5000;
const BRISK_ANSWERS = 16;
/** However the line moves, no request waits longer than four timeouts. */
const MOST_EXCUSED_HALVES = 6;

export interface ConnectionListener {
  lost(error: unknown): void;
  rejoined(downtimeMs: number): void;
}

/** Runs scripts within a deadline. After one failure it sends only probes, until one is answered in time. */
export class Connection {
  private state: 'up' | 'down' | 'closed' = 'up';
  /** For each request under way, the function that ends its wait. */
  private readonly pending = new Set<() => void>();
  private answered = 0;
  private probeTimer: Timer | undefined = undefined;
  private probeInterval = 0;
  private rejoinedAt = -Infinity;

  constructor(
    private readonly runScript: RunScript,
    private readonly config: RedisStoreConfig,
    private readonly listener: ConnectionListener,
  ) {}

  get available(): boolean {
    return this.state === 'up';
  }

  /** Gives what `read` makes of the reply, or undefined if Redis is unavailable or turns out to be. */
  run<Reply, T>(script: Script, keys: string[], request: object, read: (reply: Reply) => T): Promise<T | undefined> {
    if (!this.available) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const end = (answer?: T): void => {
        this.pending.delete(end);
        timer.cancel();
        resolve(answer);
      };
      const fail = (error: unknown): void => {
        if (this.pending.has(end)) this.lose(error, keys[0]!);
      };
      const timer = this.deadline(() => fail(new Error(`no answer within ${this.config.timeout} ms`)));
      this.pending.add(end);
      this.runScript(script, keys, request)
        .then((reply) => {
          this.answered++;
          end(read(reply as Reply));
        })
        .catch(fail);
    });
  }

  close(): void {
    this.state = 'closed';
    this.probeTimer?.cancel();
    for (const end of this.pending) end();
  }

  /**
   * The wait is timed in halves, so that a pause of this process, which uses up one, is not taken for
   * one of Redis. Nor is a burst of our own: a half in which the line ahead moved briskly does not count.
   */
  private deadline(expire: () => void): Timer {
    const half = this.config.timeout / 2;
    const turn = this.answered + this.pending.size;
    let [answered, halves, excused] = [this.answered, 0, 0];
    const check = (): void => {
      const moving = answered < turn && this.answered - answered >= BRISK_ANSWERS;
      answered = this.answered;
      if (moving && excused < MOST_EXCUSED_HALVES) excused++;
      else halves++;
      // Replies that have arrived are read before an immediate runs.
      if (halves === 2) setImmediate(expire);
      else timer = systemClock.setTimer(check, half, true);
    };
    let timer = systemClock.setTimer(check, half, true);
    return { cancel: () => timer.cancel() };
  }

  private lose(error: unknown, key: string): void {
    const lostAt = systemClock.now();
    this.state = 'down';
    for (const end of this.pending) end();
    if (lostAt - this.rejoinedAt > RELAPSE_MS) this.probeInterval = 0;
    // In a cluster, only the node that has this key can tell whether the trouble is over.
    this.probeLater(probeKeyBeside(key), lostAt);
    this.listener.lost(error);
  }

  private probeLater(key: string, lostAt: number): void {
    this.probeInterval = Math.min(this.probeInterval * 2 || this.config.pollInterval, LONGEST_PROBE_INTERVAL_MS);
    this.probeTimer = systemClock.setTimer(() => this.probe(key, lostAt), this.probeInterval, false);
  }

  private probe(key: string, lostAt: number): void {
    const sentAt = systemClock.now();
    const conclude = (answered: boolean): void => {
      if (this.probeTimer !== patience || this.state !== 'down') return;
      patience.cancel();
      const now = systemClock.now();
      if (!answered || now - sentAt > this.config.timeout) return this.probeLater(key, lostAt);
      this.state = 'up';
      this.rejoinedAt = now;
      this.listener.rejoined(now - lostAt);
    };
    const patienceMs = this.config.timeout + PROBE_PATIENCE_MS;
    const patience: Timer = (this.probeTimer = systemClock.setTimer(() => conclude(false), patienceMs, false));
    this.runScript(probe, [key], {}).then(
      () => conclude(true),
      () => conclude(false),
    );
  }
}
