import type { Address, Member, ResilienceLogger, ResilienceStore, SharedState, StoreEvents } from '../core/index.js';
import { driverOf, prefixedCluster, type RedisClient } from './client.js';
import { Connection } from './connection.js';
import { idOf, Keys } from './keys.js';
import { Members } from './members.js';
import { configOf, type RedisStoreOptions } from './options.js';
import { PermitBatches } from './permit-batches.js';
import { RedisState } from './redis-state.js';
import { Reporter } from './reporter.js';
import { TransitionFeed } from './transition-feed.js';
import { watchingForUnprefixed } from './unprefixed/watch.js';

/** Keeps the state of instances with `shared: true` in Redis. Connecting and closing the client is up to you. */
export class RedisStore implements ResilienceStore {
  readonly events: StoreEvents;
  /** @internal */
  readonly state: SharedState;
  private readonly connection: Connection;
  private readonly members = new Members();
  private readonly feed: TransitionFeed;
  private readonly permits: PermitBatches;
  private readonly reporter: Reporter;
  private closing: Promise<void> | undefined = undefined;

  constructor(client: RedisClient, options: RedisStoreOptions = {}) {
    let driver = driverOf(client);
    const config = configOf(options);
    const keys = new Keys(config.prefix);
    const reporter = (this.reporter = new Reporter(config));
    this.events = reporter.events;
    const cluster = prefixedCluster(client);
    if (cluster) driver = watchingForUnprefixed(driver, cluster, (advice) => reporter.advise(advice));
    this.connection = new Connection(driver, config, reporter, () => this.availabilityChanged());
    this.feed = new TransitionFeed(this.connection, this.members, keys.transitions, config.pollInterval);
    this.permits = new PermitBatches(this.connection, keys, reporter);
    this.state = new RedisState(
      this.connection,
      keys,
      this.permits,
      config.leaseDuration,
      (member, at) => this.join(member, at),
      (pattern, address) => !this.closing && this.connection.reaches(keys[pattern](address)),
    );
  }

  get available(): boolean {
    return this.connection.available && !this.closing;
  }

  /** @internal */
  adoptLogger(logger: ResilienceLogger): void {
    this.reporter.adoptLogger(logger);
    if (this.closing) this.reporter.closedAlready();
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

  private availabilityChanged(): void {
    void this.members.each((member) => member.refresh());
    this.feed.start();
  }
}
