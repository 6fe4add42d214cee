import {
  describeError,
  processLogger,
  quote,
  StoreEvents,
  systemClock,
  type Address,
  type Member,
  type ResilienceLogger,
  type ResilienceStore,
  type SharedState,
} from '../core/index.js';
import { scriptRunnerOf, type RedisClient } from './client.js';
import { Connection } from './connection.js';
import { idOf, Keys } from './keys.js';
import { Members } from './members.js';
import { configOf, type RedisStoreConfig, type RedisStoreOptions } from './options.js';
import { PermitBatches } from './permit-batches.js';
import { RedisState } from './redis-state.js';
import { TransitionFeed } from './transition-feed.js';

/** Keeps the state of instances with `shared: true` in Redis. Connecting and closing the client is up to you. */
export class RedisStore implements ResilienceStore {
  readonly events: StoreEvents;
  /** @internal */
  readonly state: SharedState;
  private readonly config: RedisStoreConfig;
  private readonly connection: Connection;
  private readonly members = new Members();
  private readonly feed: TransitionFeed;
  private readonly permits: PermitBatches;
  private logger: ResilienceLogger;
  private closing: Promise<void> | undefined = undefined;

  constructor(client: RedisClient, options: RedisStoreOptions = {}) {
    const runScript = scriptRunnerOf(client);
    const config = (this.config = configOf(options));
    const keys = new Keys(config.prefix);
    this.logger = config.logger ?? processLogger;
    this.events = new StoreEvents({ warn: (message) => this.logger.warn(message) });
    this.connection = new Connection(runScript, config, {
      lost: (error) => this.lost(error),
      rejoined: (downtimeMs) => this.rejoined(downtimeMs),
    });
    this.feed = new TransitionFeed(this.connection, this.members, keys.transitions, config.pollInterval);
    this.permits = new PermitBatches(this.connection, keys);
    this.state = new RedisState(this.connection, keys, this.permits, config.leaseDuration, (member, at) =>
      this.join(member, at),
    );
  }

  get available(): boolean {
    return this.connection.available && !this.closing;
  }

  /** @internal */
  adoptLogger(logger: ResilienceLogger): void {
    this.logger = this.config.logger ?? logger;
    if (!this.closing) return;
    const closed = `RedisStore ${quote(this.config.prefix)} is closed, so nothing is shared`;
    this.logger.warn(`${closed}. A store closes with its application: make one for each.`);
  }

  close(): Promise<void> {
    return (this.closing ??= this.members
      .each((member) => member.leave())
      .then(() => this.permits.flush())
      .then(() => {
        this.connection.close();
        this.feed.stop();
      }));
  }

  private join(member: Member, watchedBreaker: Address | undefined): () => void {
    const remove = this.members.add(member, watchedBreaker && idOf(watchedBreaker));
    if (watchedBreaker) this.feed.start();
    return remove;
  }

  private lost(error: unknown): void {
    const name = this.config.prefix;
    void this.members.each((member) => member.refresh());
    this.logger.warn(
      `RedisStore ${quote(name)} is unavailable (${describeError(error)}). ` +
        'Until it is back, shared instances go by their own state, or refuse calls if they are set to.',
    );
    this.events.publish({ type: 'STORE_LOST', name, time: systemClock.now(), error });
  }

  private rejoined(downtimeMs: number): void {
    const name = this.config.prefix;
    void this.members.each((member) => member.refresh());
    this.feed.start();
    this.logger.warn(
      `RedisStore ${quote(name)} is back after ${Math.round(downtimeMs)} ms, and state is shared again.`,
    );
    this.events.publish({ type: 'STORE_REJOINED', name, time: systemClock.now(), downtimeMs });
  }
}
