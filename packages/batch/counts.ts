/** What a step has done, including the runs that it resumes. An item counts once its transaction has committed. */
export interface StepCounts {
  /** Items that the reader gave: the sum of `written`, `filtered`, `processSkips` and `writeSkips`. */
  readonly read: number;
  readonly written: number;
  /** Items for which the processor returned null. */
  readonly filtered: number;
  readonly readSkips: number;
  readonly processSkips: number;
  readonly writeSkips: number;
  readonly commits: number;
  readonly rollbacks: number;
}

/** How far a step has come. */
export interface StepProgress {
  /** How many records of the input are dealt with, unreadable ones included. */
  readonly position: number;
  readonly counts: StepCounts;
}

export const NO_COUNTS: StepCounts = Object.freeze({
  read: 0,
  written: 0,
  filtered: 0,
  readSkips: 0,
  processSkips: 0,
  writeSkips: 0,
  commits: 0,
  rollbacks: 0,
});

export const COUNT_NAMES = Object.keys(NO_COUNTS) as readonly (keyof StepCounts)[];

export function addCounts(counts: StepCounts, more: Partial<StepCounts>): StepCounts {
  const sum = { ...NO_COUNTS };
  for (const name of COUNT_NAMES) sum[name] = counts[name] + (more[name] ?? 0);
  return sum;
}

export const positionOf = (counts: StepCounts): number => counts.read + counts.readSkips;

export const skipCountOf = (counts: StepCounts): number => counts.readSkips + counts.processSkips + counts.writeSkips;

/** A copy for users' code, which may change it without harm. */
export const progressOf = (counts: StepCounts): StepProgress => ({
  position: positionOf(counts),
  counts: { ...counts },
});
