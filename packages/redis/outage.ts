import { systemClock, type Timer } from '../core/index.js';
import type { Driver, Endpoint } from './drivers/driver.js';
import { isDemoted } from './error-replies.js';
import { WRITE } from './scripts/probe.js';

/** A client may hold a command until it has reconnected, so probes are not piled on one that is unanswered. */
const PROBE_PATIENCE_MS = 10_000;
const LONGEST_PROBE_INTERVAL_MS = 1000;
/** The client is sent to find the master at intervals of a tenth of the outage so far, within these bounds. */
const SEARCH_INTERVAL_MS = { least: 1000, most: 30_000 };
/** An endpoint may lead to the master and its replicas in turn, so a scout that has found the master allows this many tries. */
const RECONNECTS_PER_SCOUT = 8;

export interface OutageOptions {
  readonly driver: Driver;
  /** In a cluster, only the node that has this key can tell whether the trouble is over. */
  readonly key: string;
  readonly error: unknown;
  readonly timeoutMs: number;
  readonly firstIntervalMs: number;
  readonly probe: (key: string) => Promise<unknown>;
  ended(): void;
}

/** Probes Redis until it takes a write in time, and meanwhile sees to it that the client follows a failover. */
export class Outage {
  /** The wait before the latest probe. It doubles. */
  intervalMs: number;
  private readonly since = systemClock.now();
  private error: unknown;
  private probeTimer: Timer | undefined = undefined;
  private searchTimer: Timer | undefined = undefined;
  private reconnectsLeft = 0;
  private scouting: AbortController | undefined = undefined;

  constructor(private readonly options: OutageOptions) {
    this.error = options.error;
    this.intervalMs = options.firstIntervalMs / 2;
    this.probeLater();
    this.searchLater();
  }

  stop(): void {
    this.probeTimer?.cancel();
    this.searchTimer?.cancel();
    this.scouting?.abort();
    this.probeTimer = undefined;
  }

  private probeLater(): void {
    this.intervalMs = Math.min(this.intervalMs * 2, LONGEST_PROBE_INTERVAL_MS);
    this.probeTimer = systemClock.setTimer(() => this.probe(), this.intervalMs, false);
  }

  private probe(): void {
    const { options } = this;
    const sentAt = systemClock.now();
    const conclude = (answered: boolean, error?: unknown): void => {
      if (this.probeTimer !== patience) return;
      patience.cancel();
      this.error = error;
      if (!answered || systemClock.now() - sentAt > options.timeoutMs) return this.probeLater();
      this.stop();
      options.ended();
    };
    const patienceMs = options.timeoutMs + PROBE_PATIENCE_MS;
    const patience: Timer = (this.probeTimer = systemClock.setTimer(() => conclude(false), patienceMs, false));
    options.probe(options.key).then(
      () => conclude(true),
      (error: unknown) => conclude(false, error),
    );
  }

  private searchLater(): void {
    const { least, most } = SEARCH_INTERVAL_MS;
    const intervalMs = Math.min(Math.max((systemClock.now() - this.since) / 10, least), most);
    this.searchTimer = systemClock.setTimer(() => this.search(), intervalMs, false);
  }

  private search(): void {
    const { driver, key } = this.options;
    this.searchLater();
    if (driver.endpoint && isDemoted(this.error) && !this.scouting) void this.follow(driver.endpoint);
    try {
      driver.findMaster?.(key);
    } catch {
      // The outage has been reported, and a client that objects to being helped must not end the process.
    }
  }

  /** The user's own commands are on the client's connection, so that is dropped only once a new one has taken a write. */
  private async follow(endpoint: Endpoint): Promise<void> {
    const scouting = (this.scouting = new AbortController());
    const patience = systemClock.setTimer(() => scouting.abort(), PROBE_PATIENCE_MS, false);
    scouting.signal.addEventListener('abort', () => {
      patience.cancel();
      this.scouting = undefined;
    });
    try {
      const { key, probe } = this.options;
      if (this.reconnectsLeft === 0) {
        await endpoint.scout(WRITE, key, scouting.signal);
        this.reconnectsLeft = RECONNECTS_PER_SCOUT;
      }
      // The client's own server may have been promoted since the last probe.
      const stranded = await probe(key).then(() => false, isDemoted);
      if (!stranded || scouting.signal.aborted) return;
      // It takes a new READONLY to drop the next connection too.
      this.error = undefined;
      this.reconnectsLeft--;
      endpoint.reconnect();
    } catch {
      // The endpoint leads to no master yet.
    } finally {
      scouting.abort();
    }
  }
}
