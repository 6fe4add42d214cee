import type { CallFrame } from '../call/call-frame.js';
import { discard } from '../call/discard.js';
import type { Step } from '../call/stage.js';
import { failureOf } from '../failures/failure-of.js';
import type { Scheduler } from '../time/scheduler.js';
import type { EntryAddress, Keyspace } from './address.js';
import { isInsideRunFor } from './lineage.js';
import { lifetimeOf, type CacheConfig } from './options.js';
import { asMistake, SharedRun } from './shared-run.js';
import type { Entry, Slots } from './slots.js';
import type { Reading, StoreLink } from './store-link.js';
import { complaintAbout } from './unshareable.js';

/** What a slot needs of its cache. */
export interface SlotOwner {
  readonly label: string;
  readonly scheduler: Scheduler;
  readonly config: CacheConfig;
  readonly slots: Slots<Slot>;
  countHit(ageMs: number, stale: boolean): void;
  countMiss(merged: boolean): void;
  countRescue(ageMs: number, error: unknown): void;
  countFailure(error: unknown): void;
  makeRoom(): void;
}

/**
 * All that a cache has for one address: the value, and the runs that will give the next. With a store, a slot lasts
 * only while something is under way, and its value is a copy of the stored one.
 */
export class Slot implements EntryAddress {
  readonly key: string;
  readonly keyspace: Keyspace;
  private entry: Entry | undefined = undefined;
  /** Oldest first. There is more than one only if a run has outlasted `shareFor`. */
  private runs: readonly SharedRun[] = [];
  /** Pending while the store is read. */
  private loading: Promise<void> | undefined = undefined;
  private reading: Reading | undefined = undefined;
  /** Each run needs a reading of its own, or steady calls would keep another replica's invalidation from being seen. */
  private needsReading = true;
  /** Calls that wait for the store, and writes to it. */
  private busy = 0;
  /** Once closed, it only finishes the calls that it has. */
  private closed = false;

  constructor(
    private readonly cache: SlotOwner,
    { key, keyspace }: EntryAddress,
    private readonly link: StoreLink | undefined,
  ) {
    this.key = key;
    this.keyspace = keyspace;
  }

  answer(frame: CallFrame, next: Step): Promise<unknown> {
    const { cache, entry, link } = this;
    const { ttl, staleWhileRevalidate } = cache.config;
    const now = cache.scheduler.clock.now();
    const ageMs = this.ageAt(now);
    if (entry && ageMs < ttl) return this.hit(entry, ageMs, false);
    const open = this.openRun(now);
    if (link && !open && this.needsReading) return this.answerOnceRead(frame, next, link);
    if (entry && ageMs < ttl + staleWhileRevalidate) {
      const answer = this.hit(entry, ageMs, true);
      // A listener may have called or invalidated meanwhile.
      if (!this.openRun(now) && !this.closed && !cache.scheduler.closing) this.refresh(frame, next, now);
      return answer;
    }
    if (open && isInsideRunFor(this)) {
      cache.countMiss(false);
      return next(frame);
    }
    const run = open ?? this.addRun(frame, now);
    const answer = run.join(frame);
    cache.countMiss(run === open);
    if (!open) void this.start(run, next);
    return answer;
  }

  /** Forgets the value. Runs under way still answer their callers, but keep nothing, and later calls get a new slot. */
  close(): void {
    this.closed = true;
    this.entry = undefined;
    this.cache.slots.remove(this);
    for (const run of this.runs) if (run.inBackground) run.leaveBackground('The entry was dropped');
  }

  /** Forgets the value to make room. Runs under way are as good as before. */
  evict(): void {
    this.entry = undefined;
    this.cache.slots.release(this);
    this.tidy();
  }

  private hit({ value }: Entry, ageMs: number, stale: boolean): Promise<unknown> {
    if (!this.link) this.cache.slots.touch(this);
    this.cache.countHit(ageMs, stale);
    return Promise.resolve(value);
  }

  private async load(link: StoreLink): Promise<void> {
    const reading = await link.read(this);
    // Within one generation, a value that is still on its way to the store is the newer.
    const keepsOwn = this.entry && (!reading || reading.generation === this.reading?.generation);
    if (!this.closed && !keepsOwn) this.entry = reading?.entry;
    this.reading = reading;
    this.needsReading = false;
    this.loading = undefined;
  }

  private async answerOnceRead(frame: CallFrame, next: Step, link: StoreLink): Promise<unknown> {
    this.busy++;
    try {
      await frame.race((this.loading ??= this.load(link)));
      if (frame.cancelled) throw frame.reason;
      return this.answer(frame, next);
    } finally {
      this.busy--;
      this.tidy();
    }
  }

  /** Another replica's clock may be ahead. */
  private ageAt(now: number): number {
    return this.entry ? Math.max(now - this.entry.storedAt, 0) : Infinity;
  }

  private openRun(now: number): SharedRun | undefined {
    const run = this.runs.at(-1);
    return run && !run.frame.cancelled && now - run.startedAt < this.cache.config.shareFor ? run : undefined;
  }

  private addRun({ call }: CallFrame, now: number): SharedRun {
    const run = new SharedRun(call, now);
    this.runs = [...this.runs, run];
    this.needsReading = true;
    return run;
  }

  private refresh(frame: CallFrame, next: Step, now: number): void {
    const { scheduler, config } = this.cache;
    const run = this.addRun(frame, now);
    run.inBackground = true;
    const timer = scheduler.setTimer(() => run.leaveBackground('The refresh was given up'), config.shareFor, false);
    void this.start(run, next).then(() => timer.cancel());
  }

  private start(run: SharedRun, next: Step): Promise<void> {
    const { reading } = this;
    return run.start(this, next).then(
      (value) => {
        this.succeed(run, value, reading);
        this.tidy();
      },
      (error: unknown) => {
        this.fail(run, error);
        this.tidy();
      },
    );
  }

  /** Comes before any listener is called, so that no call joins a run that has ended. Gives the older runs. */
  private end(run: SharedRun): readonly SharedRun[] {
    const older = this.runs.slice(0, this.runs.indexOf(run));
    this.runs = this.runs.filter((each) => each !== run);
    return older;
  }

  private succeed(run: SharedRun, value: unknown, reading: Reading | undefined): void {
    const older = this.end(run);
    const complaint = complaintAbout(value);
    if (complaint !== undefined) {
      discard(value);
      const error = asMistake(run.frame.call, new TypeError(`${this.cache.label} cannot share ${complaint}.`));
      for (const waiter of run.takeWaiters()) run.fail(waiter, error);
      return this.cache.countFailure(error);
    }
    const outdated = this.closed || run.frame.cancelled || reading?.generation !== this.reading?.generation;
    if (!outdated) this.keep(value, reading);
    // Those who wait for an older run, which may never end, are as well served by this value.
    for (const each of [...older, run]) for (const waiter of each.takeWaiters()) waiter.resolve(value);
    for (const each of older) each.leaveBackground('A later run has answered');
  }

  private fail(run: SharedRun, error: unknown): void {
    const { cache } = this;
    this.end(run);
    const waiters = run.takeWaiters();
    if (run.frame.cancelled && waiters.length === 0) return;
    if (failureOf(error).kind === 'permanent' || run.frame.call.denied) this.drop();
    const { entry } = this;
    const ageMs = this.ageAt(cache.scheduler.clock.now());
    const rescue = ageMs < cache.config.ttl + cache.config.staleIfError ? entry : undefined;
    if (rescue && !this.link) cache.slots.touch(this);
    cache.countFailure(error);
    for (const waiter of waiters) {
      if (rescue) {
        waiter.resolve(rescue.value);
        cache.countRescue(ageMs, error);
      } else run.fail(waiter, error);
    }
    if (rescue || waiters.length === 0) discard(error);
  }

  /** The store is told only if it has an entry, or may have, so that asking for what does not exist writes nothing. */
  private drop(): void {
    if (!this.closed && (this.entry || !this.reading)) void this.link?.invalidate(this);
    this.close();
  }

  private keep(value: unknown, reading: Reading | undefined): void {
    const { cache, link } = this;
    if (lifetimeOf(cache.config) === 0) return;
    this.entry = { value, storedAt: cache.scheduler.clock.now() };
    if (!link) {
      cache.slots.touch(this);
      cache.makeRoom();
    } else if (reading) {
      // Nobody waits for the write. Until it is done, this slot answers in place of the store.
      this.busy++;
      void link.write(this, this.entry, reading).then(() => {
        this.busy--;
        this.tidy();
      });
    }
  }

  private tidy(): void {
    if (this.busy > 0 || this.runs.length > 0) return;
    const { scheduler, config } = this.cache;
    if (this.link || this.ageAt(scheduler.clock.now()) >= lifetimeOf(config)) this.close();
  }
}
