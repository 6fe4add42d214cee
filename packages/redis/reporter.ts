import {
  describeError,
  printable,
  processLogger,
  quote,
  StoreEvents,
  systemClock,
  type ResilienceLogger,
  type StoreSubject,
} from '../core/index.js';
import { isDemoted, isMoved } from './error-replies.js';
import type { RedisStoreConfig } from './options.js';

/** An instance's failing commands are reported this often for as long as they fail. */
const REMINDER_MS = 300_000;
const MOST_REMEMBERED = 1000;

const ACL_FIX = "The Redis user lacks a permission: give it those under 'ACL' in the manual's page on Redis.";

function fixFor(error: unknown): string {
  const text = describeError(error);
  if (/\bNOPERM\b|\bACL\b|user executing the script/.test(text)) return ` ${ACL_FIX}`;
  if (isDemoted(error)) return ' Unless a failover is under way, give the client the primary endpoint.';
  if (isMoved(error)) return ' On a cluster, the client must come from `new Cluster()` or `createCluster()`.';
  return text.includes('WRONGTYPE') ? ' Something else has written there: delete it, or use another prefix.' : '';
}

/** Tells the log and the store's listeners what goes wrong. */
export class Reporter {
  readonly events = new StoreEvents({ warn: (message) => this.logger.warn(message) });
  private logger: ResilienceLogger;
  private readonly label: string;
  private readonly reportedAt = new Map<string, number>();
  private lostAt = 0;
  private warnedOfEviction = false;

  constructor(private readonly config: RedisStoreConfig) {
    this.logger = config.logger ?? processLogger;
    this.label = `RedisStore ${quote(config.prefix)}`;
  }

  adoptLogger(logger: ResilienceLogger): void {
    this.logger = this.config.logger ?? logger;
  }

  closedAlready(): void {
    this.logger.warn(
      `${this.label} is closed, so nothing is shared. A store closes with its application: make one for each.`,
    );
  }

  /** For the first use or later, because a Nest application's logger comes after the store is made. */
  advise(advice: string): void {
    this.logger.warn(`${this.label}: ${advice}`);
  }

  mayEvict(policy: string): void {
    if (this.warnedOfEviction) return;
    this.warnedOfEviction = true;
    this.advise(
      `Redis's maxmemory-policy is ${policy}, so it may evict shared state when it is full. Limits are then granted ` +
        'again, and breakers and retries forget their counts. Set it to noeviction, and keep caches on another server.',
    );
  }

  /** `master` is the first that a cluster has lost. */
  lost(master: string | undefined, error: unknown): void {
    const [where, who] = master
      ? [` at ${printable(master)}`, 'the instances on that master, and on any other that is lost meanwhile,']
      : ['', 'shared instances'];
    this.logger.warn(
      `${this.label} is unavailable${where} (${describeError(error)}). ` +
        `Until it is back, ${who} go by their own state, or refuse calls if they are set to.${fixFor(error)}`,
    );
    this.lostAt = systemClock.now();
    this.events.publish({ type: 'STORE_LOST', name: this.config.prefix, time: this.lostAt, error });
  }

  rejoined(): void {
    const time = systemClock.now();
    const downtimeMs = time - this.lostAt;
    this.logger.warn(`${this.label} is back after ${Math.round(downtimeMs)} ms, and state is shared again.`);
    this.events.publish({ type: 'STORE_REJOINED', name: this.config.prefix, time, downtimeMs });
  }

  failed(subject: StoreSubject, key: string, error: unknown): void {
    const { pattern, instanceName } = subject;
    const who = instanceName === undefined ? 'the log of transitions' : `${pattern} ${quote(instanceName)}`;
    const time = systemClock.now();
    if (time - (this.reportedAt.get(who) ?? -Infinity) < REMINDER_MS) return;
    if (this.reportedAt.size >= MOST_REMEMBERED) this.reportedAt.clear();
    this.reportedAt.set(who, time);
    const effect =
      instanceName === undefined
        ? 'each breaker asks for its state about once a second'
        : 'it goes by its own state, or refuses calls if it is set to; other instances are still shared';
    this.logger.warn(
      `${this.label}: a command for ${who} failed at ${quote(key)} (${describeError(error)}). ` +
        `While that lasts, ${effect}.${fixFor(error)}`,
    );
    this.events.publish({
      type: 'STORE_COMMAND_FAILED',
      name: this.config.prefix,
      time,
      ...subject,
      error,
      downtimeMs: 0,
    });
  }
}
