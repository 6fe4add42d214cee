// What a cache decides. Nothing here reads a clock or changes anything.
import { BulkheadFullError, CallNotPermittedError, CallShedError } from '../errors/errors.js';
import { isDenial } from '../failures/denial.js';
import { failureOf } from '../failures/failure-of.js';
import { classNamesOf, matchesAny, type ErrorMatcher } from '../failures/matching.js';
import { readingOf } from '../failures/reading.js';
import type { CacheConfig } from './options.js';

export interface Entry {
  readonly value: unknown;
  readonly storedAt: number;
}

/** What a call has found at its address. */
export interface View {
  readonly entry: Entry | undefined;
  /** Differs between two views if an invalidation came between them. Undefined if the store did not say. */
  readonly stamp: string | undefined;
}

/** How a call came to its slot. */
export interface Arrival<Seen extends View = View> {
  /** How many runs the slot had begun by then. */
  readonly runsBefore: number;
  /** What it found after that. */
  readonly view: Seen;
}

/** Another replica's clock may be ahead. */
export const ageOf = (entry: Entry | undefined, now: number): number =>
  entry ? Math.max(now - entry.storedAt, 0) : Infinity;

/** A `fresh` value answers, and a `stale` one answers while it is refreshed. With a `miss`, the call needs a run. */
export function standingOf({ ttl, staleWhileRevalidate }: CacheConfig, ageMs: number): 'fresh' | 'stale' | 'miss' {
  if (ageMs < ttl) return 'fresh';
  return ageMs < ttl + staleWhileRevalidate ? 'stale' : 'miss';
}

export const canRescue = ({ ttl, staleIfError }: CacheConfig, ageMs: number): boolean => ageMs < ttl + staleIfError;

/** Whether it is certain that no invalidation came between a run and a call: the run is the younger, or saw the same. */
export function mayJoin(run: { readonly number: number; readonly view: View }, { view, runsBefore }: Arrival): boolean {
  return run.number > runsBefore || (view.stamp !== undefined && view.stamp === run.view.stamp);
}

/** A class, by itself or by name, or a predicate is easily wider than it was meant, and would cover a 403. */
const isExplicit = (matcher: ErrorMatcher, error: unknown): boolean =>
  typeof matcher === 'number' || (typeof matcher === 'string' && !classNamesOf(error).includes(matcher));

/** The old value answers in the failure's place, or stays for another time, or may never be given again. */
export type Verdict = 'rescue' | 'leave' | 'drop';

/** `deniedBefore` says that an attempt had a denial. It throws what a predicate in `staleFor` throws. */
export function verdictOn(error: unknown, { staleFor }: CacheConfig, deniedBefore: boolean): Verdict {
  if (isDenial(error)) {
    const explicit = staleFor?.filter((matcher) => isExplicit(matcher, error)) ?? [];
    return matchesAny(error, explicit) ? 'rescue' : 'drop';
  }
  if (deniedBefore) return 'drop';
  if (!staleFor || matchesAny(error, staleFor)) return 'rescue';
  // An application's own error may mean that access has ended, and the next outage must not undo that.
  return failureOf(error).kind === 'unknown' ? 'drop' : 'leave';
}

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 30_000;
const LONGEST_ASKED_PAUSE_MS = 3_600_000;

/** For how long an entry is not refreshed after this many refreshes in a row have brought no value. */
export function pauseAfter(failures: number, outcome: unknown): number {
  const { retryAfterMs = 0, foreseen } = readingOf(outcome);
  const asked = foreseen ? 0 : Math.min(retryAfterMs, LONGEST_ASKED_PAUSE_MS);
  return Math.max(asked, Math.min(FIRST_PAUSE_MS * 2 ** (failures - 1), LONGEST_PAUSE_MS));
}

/** Whoever set a deadline stops listening when it passes, so the old value has to come this much earlier. */
export const marginBefore = (timeLeftMs: number): number => Math.min(timeLeftMs / 10, 50);

/**
 * A run that has outlasted a caller at this age may be slow, or may hang. Later callers give it a chance until
 * `trustedMs`, which leaves the same caller's retry time for a run of its own. It holds a connection and permits, so
 * it goes on without callers only until `goesOnMs`. One `scout` at a time may take much longer, so that any load is kept.
 */
export const patienceWith = (ageMs: number, scout: boolean): { trustedMs: number; goesOnMs: number } => ({
  trustedMs: 1.75 * ageMs,
  goesOnMs: (scout ? 20 : 3) * ageMs,
});

/** Whether a call was turned away for lack of room, which runs that nobody waits for may be taking up. */
export function wasCrowdedOut(error: unknown): boolean {
  const { source } = readingOf(error);
  return [BulkheadFullError, CallNotPermittedError, CallShedError].some((refusal) => source instanceof refusal);
}

/** While the store is lost, how long the latest of `runs` holds back the next, so that calls still share. */
export const gatheringMs = ({ storeTimeout }: CacheConfig, runs: number): number =>
  Math.min(25 * 2 ** runs, storeTimeout);
