import type { Attempts } from './attempts.js';
import { NO_COUNTS, type StepCounts } from './counts.js';
import type { Skip } from './skips.js';

/** One record of the chunk in hand. What it notes outlives a rollback, so nothing is skipped or filtered twice. */
export interface Entry<In, Out> {
  readonly position: number;
  /** Missing only from a record that was skipped in reading. */
  readonly input?: In;
  /** The processor's last result. */
  processed?: { readonly output: Out };
  filtered?: boolean;
  skip?: Skip<In, Out>;
  /** The retry's call for this item, while the processor keeps failing on it. */
  attempts?: Attempts | undefined;
}

/** Whether the item is still on its way to the writer. */
export const isLive = (entry: Entry<unknown, unknown>): boolean => !entry.filtered && !entry.skip;

export const skipsOf = <In, Out>(entries: readonly Entry<In, Out>[]): Skip<In, Out>[] =>
  entries.flatMap(({ skip }) => skip ?? []);

/** What committing these entries adds to the counts. */
export function countsOf(entries: readonly Entry<unknown, unknown>[]): StepCounts {
  const counts = { ...NO_COUNTS, commits: 1 };
  for (const { skip, filtered } of entries) {
    if (skip?.phase !== 'read') counts.read++;
    counts[skip ? (`${skip.phase}Skips` as const) : filtered ? 'filtered' : 'written']++;
  }
  return counts;
}

/** Splits a chunk for a scan: each part has one live item at most, and that is its last entry. */
export function* scanParts<E extends Entry<unknown, unknown>>(entries: readonly E[]): Generator<E[]> {
  let start = 0;
  for (const [index, entry] of entries.entries()) {
    if (!isLive(entry) && index < entries.length - 1) continue;
    yield entries.slice(start, index + 1);
    start = index + 1;
  }
}
