import { describeValue, isRecord, propertyOf } from '../core/index.js';
import {
  addCounts,
  COUNT_NAMES,
  NO_COUNTS,
  positionOf,
  progressOf,
  type StepCounts,
  type StepProgress,
} from './counts.js';
import { CheckpointError } from './errors.js';

const VERSION = 1;

/** Plain JSON. Store it whole, and give it back unchanged. */
export interface Checkpoint extends StepProgress {
  /** The format's version. Later releases open every earlier one. */
  readonly version: number;
}

/** Keeps one step's checkpoint, in the database that the step writes to. */
export interface CheckpointStore<Tx = unknown> {
  /** The last committed checkpoint, or nothing before the first. Gets `tx` when it is called inside a transaction. */
  load(tx?: Tx): Checkpoint | null | undefined | PromiseLike<Checkpoint | null | undefined>;
  /**
   * Loads through `tx`, and holds other runs off until that ends, also before the first checkpoint. Each transaction
   * calls this, and waits as long as it takes. `signal` is the step's. @default `load(tx)`
   */
  loadForUpdate?(
    tx: Tx,
    signal?: AbortSignal,
  ): Checkpoint | null | undefined | PromiseLike<Checkpoint | null | undefined>;
  /** @internal Waits until no transaction holds the checkpoint, since that may be about to commit. */
  untilUnlocked?(signal: AbortSignal | undefined): Promise<void>;
  /** Must write through `tx`: the step takes a stored checkpoint as proof that its chunk was committed. */
  save(checkpoint: Checkpoint, tx: Tx): unknown;
}

export const checkpointOf = (counts: StepCounts): Checkpoint => ({ version: VERSION, ...progressOf(counts) });

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

/** The counts in what a store's `load` gave. */
export function openCheckpoint(stepName: string, stored: unknown): StepCounts {
  if (stored === undefined || stored === null) return NO_COUNTS;
  const refuse = (problem: string) => new CheckpointError(stepName, problem);
  if (!isRecord(stored) || !isCount(stored.version)) {
    const hint = typeof stored === 'string' ? ' Parse the stored JSON first.' : '';
    throw refuse(`load() must give the object that save() got, but gave ${describeValue(stored)}.${hint}`);
  }
  if (stored.version > VERSION) {
    throw refuse(
      `it has format version ${stored.version}, and this release reads up to ${VERSION}. Upgrade to resume.`,
    );
  }
  const damaged = COUNT_NAMES.find((name) => !isCount(propertyOf(stored.counts, name)));
  if (damaged) throw refuse(`counts.${damaged} is not a count. Store the checkpoint whole and unchanged.`);
  const counts = addCounts(NO_COUNTS, stored.counts as StepCounts);
  if (stored.position !== positionOf(counts)) {
    throw refuse('its position does not agree with its counts. Store the checkpoint whole and unchanged.');
  }
  return counts;
}
