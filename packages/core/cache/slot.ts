import type { CallFrame } from '../call/call-frame.js';
import { discard } from '../call/discard.js';
import type { Step } from '../call/stage.js';
import type { EntryAddress, Keyspace } from './address.js';
import { isInsideRunFor } from './lineage.js';
import { lifetimeOf } from './options.js';
import type { RefreshPauses } from './refresh-pauses.js';
import type { RescueOwner, Rescuer, Spare } from './rescuer.js';
import { ageOf, mayJoin, standingOf, type Arrival, type Entry, type View } from './rules.js';
import { asMistake, SharedRun, type Waiter } from './shared-run.js';
import type { Slots } from './slots.js';
import { complaintAbout } from './unshareable.js';

/** Answers a waiter that is to be served afresh. */
const AGAIN = Symbol('again');

/** What a slot needs of its cache. */
export interface SlotOwner extends RescueOwner {
  readonly label: string;
  readonly slots: Slots<Slot>;
  readonly pauses: RefreshPauses;
  readonly rescuer: Rescuer;
  slotAt(address: EntryAddress): Slot;
  countHit(ageMs: number, stale: boolean): void;
  countMiss(merged: boolean): void;
}

/** The calls and runs of one address. It acts on the rules, and leaves it to a subclass where the value is. */
export abstract class Slot<Seen extends View = View> implements EntryAddress, Spare {
  readonly key: string;
  readonly keyspace: Keyspace;
  /** Oldest first. A further one begins only if a call cannot join the last. */
  protected runs: readonly SharedRun[] = [];
  protected runsBegun = 0;
  /** Once closed, it only finishes the calls that it has. */
  protected closed = false;
  /** What was last found here. */
  protected abstract view: Seen;

  constructor(
    protected readonly cache: SlotOwner,
    { key, keyspace }: EntryAddress,
  ) {
    this.key = key;
    this.keyspace = keyspace;
  }

  get entry(): Entry | undefined {
    return this.entryIn(this.view);
  }

  /** Finds the value, and has the call served. */
  abstract answer(frame: CallFrame, next: Step): Promise<unknown>;

  abstract lookAgain(then: (known: boolean) => void, overdue: boolean): void;

  /** `before` is what was found before the value's run began. */
  protected abstract keep(entry: Entry, before: Seen): void;

  /** Sees to it that no replica gives the value again. */
  protected abstract drop(): void;

  /** Closes the slot if nothing is left in it. */
  protected abstract tidy(): void;

  /** Forgets the value. Runs under way still answer their callers, but keep nothing, and later calls get a new slot. */
  close(): void {
    this.closed = true;
    this.cache.slots.remove(this);
    for (const run of this.runs) if (run.inBackground) run.giveUp('The entry was dropped');
  }

  /** The value has answered a call. */
  used(): void {
    // Only memory has an order of use.
  }

  couldKeep({ frame, view }: SharedRun): boolean {
    const outdated = view.stamp === undefined || (this.view.stamp ?? view.stamp) !== view.stamp;
    return !outdated && !this.closed && !frame.cancelled && lifetimeOf(this.cache.config) > 0;
  }

  /** Answers a call that came when `runsBefore` runs had begun, and has found `view` since. */
  protected serve(frame: CallFrame, next: Step, view: Seen, runsBefore: number): Promise<unknown> {
    const { cache } = this;
    const now = cache.scheduler.clock.now();
    const entry = this.entryIn(view);
    const ageMs = ageOf(entry, now);
    const standing = standingOf(cache.config, ageMs);
    if (standing === 'miss') return this.miss(frame, next, { view, runsBefore }, now);
    this.used();
    cache.countHit(ageMs, standing === 'stale');
    if (standing === 'stale') this.refresh(frame, next, { view, runsBefore }, now);
    return Promise.resolve(entry!.value);
  }

  /** The run that takes on callers, if there is one. */
  protected openRun(now: number): SharedRun | undefined {
    const run = this.runs.at(-1);
    if (!run || run.frame.cancelled) return undefined;
    return now < run.trustedUntil && now - run.startedAt < this.cache.config.shareFor ? run : undefined;
  }

  private runToJoin(arrival: Arrival, now: number): SharedRun | undefined {
    const run = this.openRun(now);
    return run && mayJoin(run, arrival) ? run : undefined;
  }

  private entryIn(view: View): Entry | undefined {
    return this.closed ? undefined : view.entry;
  }

  private miss(frame: CallFrame, next: Step, arrival: Arrival<Seen>, now: number): Promise<unknown> {
    const { cache } = this;
    if (this.runs.length > 0 && isInsideRunFor(this)) {
      cache.countMiss(false);
      return next(frame);
    }
    const joined = this.runToJoin(arrival, now);
    const run = joined ?? this.addRun(frame, arrival.view, now);
    const answer = this.waitFor(run, frame, next, arrival);
    cache.countMiss(run === joined);
    if (!joined) this.start(run, next, arrival.view);
    return answer;
  }

  private refresh(frame: CallFrame, next: Step, arrival: Arrival<Seen>, now: number): void {
    const { scheduler, config, pauses } = this.cache;
    // A listener to the hit may have called or invalidated.
    if (this.closed || scheduler.closing || this.runToJoin(arrival, now) || pauses.holds(this, now)) return;
    const run = this.addRun(frame, arrival.view, now);
    run.isRefresh = true;
    run.enterBackground(scheduler, config.shareFor);
    this.start(run, next, arrival.view);
  }

  private addRun({ call }: CallFrame, view: View, now: number): SharedRun {
    const older = this.runs;
    const run = new SharedRun(call, ++this.runsBegun, view, now);
    this.runs = [...older, run];
    // If all are slow, the oldest ends first. If it hangs, the newest does.
    if (older.length > 1) older.at(-1)!.giveUp('A later run has taken its place');
    return run;
  }

  private start(run: SharedRun, next: Step, view: Seen): void {
    run.start(this, next).then(
      (value) => {
        this.succeed(run, value, view);
        this.tidy();
      },
      (error: unknown) => {
        this.fail(run, error);
        this.tidy();
      },
    );
  }

  /** Comes before any listener is called, so that no call joins a run that has ended. */
  protected end(run: SharedRun): void {
    this.runs = this.runs.filter((each) => each !== run);
    run.end();
  }

  private succeed(run: SharedRun, value: unknown, before: Seen): void {
    const { cache } = this;
    this.end(run);
    const complaint = complaintAbout(value);
    if (complaint !== undefined) {
      discard(value);
      const error = asMistake(run.frame.call, new TypeError(`${cache.label} cannot share ${complaint}.`));
      this.pauseAfter(run, error);
      for (const waiter of run.takeWaiters()) run.fail(waiter, error);
      return cache.countFailure(error);
    }
    if (!this.isGood(value, run)) {
      this.pauseAfter(run, value);
      for (const waiter of run.takeWaiters()) waiter.resolve(value);
      return;
    }
    cache.pauses.end(this);
    const kept = this.couldKeep(run);
    if (kept) this.keep({ value, storedAt: cache.scheduler.clock.now() }, before);
    // Other runs may never end. Those who wait for a later one take this value only if it would now be a hit.
    const others = this.runs.filter(({ number }) => number < run.number || (kept && cache.config.ttl > 0));
    for (const each of [...others, run])
      for (const waiter of each.takeWaiters(({ arrival }) => mayJoin(run, arrival))) waiter.resolve(value);
    for (const each of others) each.giveUp('Another run has answered');
  }

  private isGood(value: unknown, run: SharedRun): boolean {
    const { keepIf } = this.cache.config;
    try {
      return !run.resultRules.some((rejects) => rejects(value)) && (!keepIf || Boolean(keepIf(value)));
    } catch (error) {
      this.cache.report('a predicate of the result', error);
      return false;
    }
  }

  private pauseAfter(run: SharedRun, outcome: unknown): void {
    if (run.isRefresh && !this.closed) this.cache.pauses.begin(this, outcome);
  }

  private fail(run: SharedRun, error: unknown): void {
    const { rescuer } = this.cache;
    this.end(run);
    if (run.frame.cancelled && !run.hasWaiters) return;
    const verdict = rescuer.judge(error, run);
    if (verdict === 'drop') this.drop();
    this.pauseAfter(run, error);
    for (const waiter of run.takeWaiters(({ onTrial }) => onTrial)) waiter.resolve(AGAIN);
    rescuer.afterFailure(this, run, error, verdict);
  }

  private waitFor(run: SharedRun, frame: CallFrame, next: Step, arrival: Arrival): Promise<unknown> {
    const { rescuer, scheduler } = this.cache;
    const onTrial = run.trustedUntil !== Infinity;
    let waiter!: Waiter;
    let answer = new Promise((resolve, reject) => (waiter = { frame, arrival, onTrial, resolve, reject }));
    run.join(waiter, () => rescuer.afterTimeout(this, run, waiter));
    const deadline = rescuer.beforeDeadline(this, run, waiter);
    if (deadline) answer = answer.finally(() => deadline.cancel());
    if (!onTrial) return answer;
    const endTrial = (): void => {
      if (!run.release(waiter)) return;
      waiter.resolve(AGAIN);
      run.lostWaiter(new DOMException('The run is taking too long', 'AbortError'));
    };
    const trial = scheduler.setTimer(endTrial, run.trustedUntil - scheduler.clock.now(), true);
    return answer.finally(() => trial.cancel()).then((value) => (value === AGAIN ? this.again(frame, next) : value));
  }

  /** This slot may have closed meanwhile. */
  private again(frame: CallFrame, next: Step): Promise<unknown> {
    return frame.cancelled ? Promise.reject(frame.reason) : this.cache.slotAt(this).answer(frame, next);
  }
}
