import type { CallFrame } from '../call/call-frame.js';
import { discard } from '../call/discard.js';
import type { Step } from '../call/stage.js';
import { TimeLimitExceededError } from '../errors/errors.js';
import { isDenial } from '../failures/denial.js';
import type { Scheduler } from '../time/scheduler.js';
import type { EntryAddress, Keyspace } from './address.js';
import { isInsideRunFor } from './lineage.js';
import { lifetimeOf, type CacheConfig } from './options.js';
import type { RefreshPauses } from './refresh-pauses.js';
import { ageOf, canRescue, marginBefore, mayJoin, patienceWith, standingOf, verdictOn } from './rules.js';
import type { Entry, Verdict, View } from './rules.js';
import { asMistake, SharedRun, type Waiter } from './shared-run.js';
import type { Slots } from './slots.js';
import { complaintAbout } from './unshareable.js';

/** Of one cache. Each holds a connection to an upstream that is slow already. */
const MOST_LATE_RUNS = 100;

/** What a slot needs of its cache. */
export interface SlotOwner {
  readonly name: string;
  readonly label: string;
  readonly scheduler: Scheduler;
  readonly config: CacheConfig;
  readonly slots: Slots<Slot>;
  readonly pauses: RefreshPauses;
  /** Runs that go on although a caller has run out of time. */
  lateRuns: number;
  countHit(ageMs: number, stale: boolean): void;
  countMiss(merged: boolean): void;
  countRescue(ageMs: number, error: unknown): void;
  countFailure(error: unknown): void;
  /** An old value has kept this from the callers. */
  noteHidden(error: unknown): void;
  report(culprit: string, error: unknown): void;
}

/** The calls and runs of one address. It acts on the rules, and leaves it to a subclass where the value is. */
export abstract class Slot<Seen extends View = View> implements EntryAddress {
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

  /** Finds the value, and has the call served. */
  abstract answer(frame: CallFrame, next: Step): Promise<unknown>;

  /** Calls back once `view` is as new as this moment. A caller who is `overdue` can hardly wait for that. */
  protected abstract lookAgain(then: (view: View) => void, overdue: boolean): void;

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

  /** Answers a call that came when `runsBefore` runs had begun, and has found `view` since. */
  protected serve(frame: CallFrame, next: Step, view: Seen, runsBefore: number): Promise<unknown> {
    const { cache } = this;
    const now = cache.scheduler.clock.now();
    const entry = this.entryIn(view);
    const ageMs = ageOf(entry, now);
    const standing = standingOf(cache.config, ageMs);
    if (standing === 'miss') return this.miss(frame, next, view, runsBefore, now);
    this.used();
    cache.countHit(ageMs, standing === 'stale');
    if (standing === 'stale') this.refresh(frame, next, view, runsBefore, now);
    return Promise.resolve(entry!.value);
  }

  /** The value has answered a call. */
  protected used(): void {
    // Only memory has an order of use.
  }

  /** The run that takes on callers, if there is one. */
  protected openRun(now: number): SharedRun | undefined {
    const run = this.runs.at(-1);
    if (!run || run.frame.cancelled) return undefined;
    return now < run.trustedUntil && now - run.startedAt < this.cache.config.shareFor ? run : undefined;
  }

  private runToJoin(view: View, runsBefore: number, now: number): SharedRun | undefined {
    const run = this.openRun(now);
    return run && mayJoin(run, view, runsBefore) ? run : undefined;
  }

  private entryIn(view: View): Entry | undefined {
    return this.closed ? undefined : view.entry;
  }

  private miss(frame: CallFrame, next: Step, view: Seen, runsBefore: number, now: number): Promise<unknown> {
    const { cache } = this;
    if (this.runs.length > 0 && isInsideRunFor(this)) {
      cache.countMiss(false);
      return next(frame);
    }
    const joined = this.runToJoin(view, runsBefore, now);
    const run = joined ?? this.addRun(frame, view, now);
    const answer = this.waitFor(run, frame);
    cache.countMiss(run === joined);
    if (!joined) this.start(run, next, view);
    return answer;
  }

  private refresh(frame: CallFrame, next: Step, view: Seen, runsBefore: number, now: number): void {
    const { scheduler, config, pauses } = this.cache;
    // A listener to the hit may have called or invalidated.
    if (this.closed || scheduler.closing || this.runToJoin(view, runsBefore, now) || pauses.holds(this, now)) return;
    const run = this.addRun(frame, view, now);
    run.isRefresh = true;
    run.enterBackground(scheduler, config.shareFor);
    this.start(run, next, view);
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

  /** Comes before any listener is called, so that no call joins a run that has ended. Gives the older runs. */
  protected end(run: SharedRun): readonly SharedRun[] {
    const older = this.runs.slice(0, this.runs.indexOf(run));
    this.runs = this.runs.filter((each) => each !== run);
    run.end();
    return older;
  }

  private succeed(run: SharedRun, value: unknown, before: Seen): void {
    const { cache } = this;
    const older = this.end(run);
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
    if (this.couldKeep(run)) this.keep({ value, storedAt: cache.scheduler.clock.now() }, before);
    // Those who wait for an older run, which may never end, are as well served by this value.
    for (const each of [...older, run]) for (const waiter of each.takeWaiters()) waiter.resolve(value);
    for (const each of older) each.giveUp('A later run has answered');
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

  private couldKeep({ frame, view }: SharedRun): boolean {
    const outdated = view.stamp === undefined || (this.view.stamp ?? view.stamp) !== view.stamp;
    return !outdated && !this.closed && !frame.cancelled && lifetimeOf(this.cache.config) > 0;
  }

  private pauseAfter(run: SharedRun, outcome: unknown): void {
    if (run.isRefresh && !this.closed) this.cache.pauses.begin(this, outcome);
  }

  private fail(run: SharedRun, error: unknown): void {
    const { cache } = this;
    this.end(run);
    if (run.frame.cancelled && !run.hasWaiters) return;
    const verdict = this.judge(error, run);
    if (verdict === 'drop') this.drop();
    this.pauseAfter(run, error);
    const answerWith = (entry: Entry | undefined): void => {
      const waiters = run.takeWaiters();
      cache.countFailure(error);
      for (const waiter of waiters) {
        if (entry) this.rescue(waiter, entry, error);
        else run.fail(waiter, error);
      }
      if (!entry && waiters.length > 0) return;
      cache.noteHidden(error);
      discard(error);
    };
    if (verdict === 'rescue' && run.hasWaiters) this.lastGood(answerWith);
    else answerWith(undefined);
  }

  private judge(error: unknown, run: SharedRun): Verdict {
    try {
      const verdict = verdictOn(error, this.cache.config);
      // A denial that is itself the outcome has been judged, and `staleFor` may list it.
      return run.frame.call.denied && !isDenial(error) ? 'drop' : verdict;
    } catch (thrown) {
      this.cache.report('a predicate in staleFor', thrown);
      return 'leave';
    }
  }

  private get hasSpare(): boolean {
    return this.cache.config.staleIfError > 0 && this.entryIn(this.view) !== undefined;
  }

  /** Gives the value that may answer in place of a failure. It may have been invalidated while the caller waited. */
  private lastGood(then: (entry: Entry | undefined) => void, overdue = false): void {
    if (!this.hasSpare) return then(undefined);
    this.lookAgain((view) => {
      const { config, scheduler } = this.cache;
      const entry = this.entryIn(view);
      then(canRescue(config, ageOf(entry, scheduler.clock.now())) ? entry : undefined);
    }, overdue);
  }

  private rescue(waiter: Waiter, entry: Entry, error: unknown): void {
    this.used();
    waiter.resolve(entry.value);
    this.cache.countRescue(ageOf(entry, this.cache.scheduler.clock.now()), error);
  }

  private waitFor(run: SharedRun, frame: CallFrame): Promise<unknown> {
    let waiter!: Waiter;
    const answer = new Promise((resolve, reject) => (waiter = { frame, resolve, reject }));
    run.join(waiter, () => this.timedOut(run, waiter));
    const timeLeftMs = frame.call.caller?.timeLeftMs ?? Infinity;
    if (timeLeftMs === Infinity || !this.hasSpare) return answer;
    const nearlyLate = (stopped: boolean): void => {
      if (!stopped) this.nearlyTimedOut(run, waiter, timeLeftMs);
    };
    const timer = this.cache.scheduler.setTimer(nearlyLate, timeLeftMs - marginBefore(timeLeftMs), false);
    return answer.finally(() => timer.cancel());
  }

  /** What its attempts have met so far counts too, or a retry's waits would turn any failure into a timeout. */
  private rescuesLateCaller(run: SharedRun, timeout: unknown): boolean {
    const { lastError } = run.frame.call;
    const errors = lastError === undefined ? [timeout] : [timeout, lastError];
    return errors.every((error) => this.judge(error, run) === 'rescue');
  }

  private nearlyTimedOut(run: SharedRun, waiter: Waiter, waitedMs: number): void {
    const error = new TimeLimitExceededError(this.cache.name, Math.ceil(waitedMs), "The caller's deadline");
    if (!this.rescuesLateCaller(run, error)) return;
    this.lastGood((entry) => {
      if (!entry || !run.release(waiter)) return;
      this.letFinish(run);
      run.cancelIfUnwanted(error);
      this.rescue(waiter, entry, error);
    });
  }

  private timedOut(run: SharedRun, waiter: Waiter): void {
    const { reason } = waiter.frame;
    this.letFinish(run);
    if (!this.rescuesLateCaller(run, reason)) return waiter.reject(reason);
    this.lastGood((entry) => (entry ? this.rescue(waiter, entry, reason) : waiter.reject(reason)), true);
  }

  /** A caller has run out of time. If that ended the run, a load that is slower than its callers would never be kept. */
  private letFinish(run: SharedRun): void {
    const { cache } = this;
    const { scheduler, config } = cache;
    const waitedMs = scheduler.clock.now() - run.startedAt;
    if (!run.hasWaiters) run.trustedUntil = Math.min(run.trustedUntil, run.startedAt + patienceWith(waitedMs));
    if (run.ended || run.inBackground || !this.couldKeep(run)) return;
    if (waitedMs >= config.shareFor || cache.lateRuns >= MOST_LATE_RUNS || scheduler.closing) return;
    cache.lateRuns++;
    run.enterBackground(scheduler, config.shareFor - waitedMs, () => cache.lateRuns--);
  }
}
