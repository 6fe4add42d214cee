import { discard } from '../call/discard.js';
import { TimeLimitExceededError } from '../errors/errors.js';
import type { Scheduler } from '../time/scheduler.js';
import type { CacheConfig } from './options.js';
import {
  ageOf,
  canRescue,
  marginBefore,
  patienceWith,
  verdictOn,
  wasCrowdedOut,
  type Entry,
  type Verdict,
} from './rules.js';
import type { SharedRun, Waiter } from './shared-run.js';

/** Each holds a connection to an upstream that is slow already. */
const MOST_LATE_RUNS = 100;

/** What a rescuer needs of its cache. */
export interface RescueOwner {
  readonly name: string;
  readonly scheduler: Scheduler;
  readonly config: CacheConfig;
  countRescue(ageMs: number, error: unknown): void;
  countFailure(error: unknown): void;
  /** No caller has seen this failure. */
  noteHidden(error: unknown): void;
  report(culprit: string, error: unknown): void;
}

/** What it needs of a slot. */
export interface Spare {
  /** The value that was last found there. */
  readonly entry: Entry | undefined;
  /** Calls back once `entry` is as new as this moment. It may not be `known` in time for one who is `overdue`. */
  lookAgain(then: (known: boolean) => void, overdue: boolean): void;
  couldKeep(run: SharedRun): boolean;
  used(): void;
}

/** Answers the callers whom a run lets down, by failing or by being slow: with the last good value, if they may have it. */
export class Rescuer {
  /** Runs that go on although a caller has run out of time. */
  readonly lateRuns = new Set<SharedRun>();
  private scout: SharedRun | undefined = undefined;

  constructor(private readonly cache: RescueOwner) {}

  judge(error: unknown, run: SharedRun): Verdict {
    try {
      return verdictOn(error, this.cache.config, run.frame.call.denied);
    } catch (thrown) {
      this.cache.report('a predicate in staleFor', thrown);
      return 'leave';
    }
  }

  afterFailure(slot: Spare, run: SharedRun, error: unknown, verdict: Verdict): void {
    if (this.lateRuns.size > 0 && wasCrowdedOut(error))
      for (const late of this.lateRuns) late.giveUp('Calls are being refused');
    const answerWith = (entry: Entry | undefined): void => {
      const waiters = run.takeWaiters();
      this.cache.countFailure(error);
      for (const waiter of waiters) {
        if (entry) this.give(slot, waiter, entry, error);
        else run.fail(waiter, error);
      }
      if (!entry && waiters.length > 0) return;
      this.cache.noteHidden(error);
      discard(error);
    };
    if (verdict === 'rescue' && run.hasWaiters) this.lastGood(slot, answerWith);
    else answerWith(undefined);
  }

  /** Steps in shortly before the deadline of the waiter's caller, if it has one. Cancel the timer once it is answered. */
  beforeDeadline(slot: Spare, run: SharedRun, waiter: Waiter): { cancel(): void } | undefined {
    const { name, scheduler } = this.cache;
    const timeLeftMs = waiter.frame.call.caller?.timeLeftMs ?? Infinity;
    if (timeLeftMs === Infinity || !this.mayHaveOne(slot)) return undefined;
    const stepIn = (stopped: boolean): void => {
      const error = new TimeLimitExceededError(name, Math.ceil(timeLeftMs), "The caller's deadline");
      if (stopped || !this.coversTimeout(run, error)) return;
      this.lastGood(slot, (entry) => {
        if (!entry || !run.release(waiter)) return;
        this.letFinish(slot, run);
        run.lostWaiter(error);
        this.give(slot, waiter, entry, error);
      });
    };
    return scheduler.setTimer(stepIn, timeLeftMs - marginBefore(timeLeftMs), false);
  }

  afterTimeout(slot: Spare, run: SharedRun, waiter: Waiter): void {
    const { reason } = waiter.frame;
    this.letFinish(slot, run);
    if (!this.coversTimeout(run, reason)) return waiter.reject(reason);
    this.lastGood(slot, (entry) => (entry ? this.give(slot, waiter, entry, reason) : waiter.reject(reason)), true);
  }

  /** What the run's attempts have met so far counts too, or a retry's waits would turn any failure into a timeout. */
  private coversTimeout(run: SharedRun, timeout: unknown): boolean {
    const { lastError } = run.frame.call;
    const errors = lastError === undefined ? [timeout] : [timeout, lastError];
    return errors.every((error) => this.judge(error, run) === 'rescue');
  }

  private mayHaveOne(slot: Spare): boolean {
    return this.cache.config.staleIfError > 0 && slot.entry !== undefined;
  }

  /** It looks again, because the value may have been invalidated while the caller waited. */
  private lastGood(slot: Spare, then: (entry: Entry | undefined) => void, overdue = false): void {
    if (!this.mayHaveOne(slot)) return then(undefined);
    slot.lookAgain((known) => {
      then(known && canRescue(this.cache.config, this.ageOf(slot.entry)) ? slot.entry : undefined);
    }, overdue);
  }

  private give(slot: Spare, waiter: Waiter, entry: Entry, error: unknown): void {
    slot.used();
    waiter.resolve(entry.value);
    this.cache.countRescue(this.ageOf(entry), error);
  }

  private ageOf(entry: Entry | undefined): number {
    return ageOf(entry, this.cache.scheduler.clock.now());
  }

  /** If a caller's timeout ended the run, a load that is slower than its callers would never be kept. */
  private letFinish(slot: Spare, run: SharedRun): void {
    const { scheduler, config } = this.cache;
    const ageMs = scheduler.clock.now() - run.startedAt;
    const { trustedMs, goesOnMs } = patienceWith(ageMs, !this.scout);
    const leftMs = Math.min(goesOnMs, config.shareFor) - ageMs;
    run.trustedUntil = Math.min(run.trustedUntil, run.startedAt + trustedMs);
    if (run.ended || run.inBackground || !slot.couldKeep(run)) return;
    if (leftMs <= 0 || this.lateRuns.size >= MOST_LATE_RUNS || scheduler.closing) return;
    this.lateRuns.add(run);
    this.scout ??= run;
    run.enterBackground(scheduler, leftMs, () => {
      this.lateRuns.delete(run);
      if (this.scout === run) this.scout = undefined;
    });
  }
}
