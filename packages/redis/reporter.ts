import {
  describeError,
  processLogger,
  quote,
  StoreEvents,
  systemClock,
  type ResilienceLogger,
  type StoreSubject,
} from '../core/index.js';
import type { ConnectionListener } from './connection.js';
import type { RedisStoreConfig } from './options.js';

/** An instance's failing commands are reported this often for as long as they fail. */
const REMINDER_MS = 300_000;
const MOST_REMEMBERED = 1000;

const ACL_FIX = "The Redis user lacks a permission: give it those under 'ACL' in the manual's page on Redis.";

function fixFor(error: unknown): string {
  const text = describeError(error);
  if (/\bNOPERM\b|\bACL\b|user executing the script/.test(text)) return ` ${ACL_FIX}`;
  return text.includes('WRONGTYPE') ? ' Something else has written there: delete it, or use another prefix.' : '';
}

/** Tells the log and the store's listeners what goes wrong. */
export class Reporter implements ConnectionListener {
  readonly events = new StoreEvents({ warn: (message) => this.logger.warn(message) });
  private logger: ResilienceLogger;
  private readonly label: string;
  private readonly reportedAt = new Map<string, number>();

  constructor(
    private readonly config: RedisStoreConfig,
    private readonly hazards: readonly string[],
  ) {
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

  /** Advice waits for the first use, because a Nest application's logger comes after the store is made. */
  used(): void {
    for (const hazard of this.hazards) this.logger.warn(`${this.label}: ${hazard}`);
  }

  lost(error: unknown): void {
    this.logger.warn(
      `${this.label} is unavailable (${describeError(error)}). ` +
        `Until it is back, shared instances go by their own state, or refuse calls if they are set to.${fixFor(error)}`,
    );
    this.events.publish({ type: 'STORE_LOST', name: this.config.prefix, time: systemClock.now(), error });
  }

  rejoined(downtimeMs: number): void {
    this.logger.warn(`${this.label} is back after ${Math.round(downtimeMs)} ms, and state is shared again.`);
    this.events.publish({ type: 'STORE_REJOINED', name: this.config.prefix, time: systemClock.now(), downtimeMs });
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
    this.events.publish({ type: 'STORE_COMMAND_FAILED', name: this.config.prefix, time, ...subject, error });
  }
}
