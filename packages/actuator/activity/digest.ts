import type { EventRecord } from './event-record.js';

const MOST_ENTRIES = 30;
/** An event that recurs after a longer pause gets an entry of its own. */
const LONGEST_PAUSE_MS = 30_000;

export interface DigestEntry {
  readonly id: number;
  /** The digest's revision when this entry last changed. */
  revision: number;
  count: number;
  latest: EventRecord;
}

const isAlike = (a: EventRecord, b: EventRecord): boolean =>
  a.type === b.type &&
  a.errorMessage === b.errorMessage &&
  a.cause === b.cause &&
  a.fallback === b.fallback &&
  a.from === b.from &&
  a.to === b.to;

const isMilestone = ({ type, key }: EventRecord): boolean =>
  key === undefined && (type === 'STATE_TRANSITION' || type === 'RESET');

/** An instance's notable events with repeats folded together, so that a flood of refusals does not bury its cause. */
export class Digest {
  revision = 0;
  /** When the latest event came. */
  latestTime = -1;
  private readonly entries: DigestEntry[] = [];

  add(record: EventRecord): void {
    const revision = ++this.revision;
    this.latestTime = record.time;
    const entry = this.repeatedBy(record);
    if (entry) {
      entry.revision = revision;
      entry.count++;
      entry.latest = record;
    } else if (this.entries.push({ id: revision, revision, count: 1, latest: record }) > MOST_ENTRIES) {
      this.entries.shift();
    }
  }

  changedSince(revision: number): DigestEntry[] {
    return this.entries.filter((entry) => entry.revision > revision);
  }

  /** Nothing is folded across a change of the instance's own state. */
  private repeatedBy(record: EventRecord): DigestEntry | undefined {
    if (isMilestone(record)) return undefined;
    const entry = this.entries.findLast(({ latest }) => isMilestone(latest) || isAlike(latest, record));
    const repeats = entry && !isMilestone(entry.latest) && record.time - entry.latest.time <= LONGEST_PAUSE_MS;
    return repeats ? entry : undefined;
  }
}
