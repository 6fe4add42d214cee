/** The running mean forgets over this many answers. */
const MEMORY = 200;
/** Nothing is judged on fewer. */
const FEWEST = 8;
/** The event loop alone delays answers by this much, so less says nothing about the upstream. */
const JITTER_MS = 10;

/**
 * How long an answer takes when nothing is queued in front of it. It follows the mean down at once, but
 * up only on evidence: a mean that rose with the queue would make any overload look usual.
 */
export class UsualLatency {
  /** 0 until there is an answer. */
  ms = 0;
  private mean = 0;
  private answers = 0;

  constructor(private readonly bounds: { readonly deadline: number }) {}

  get known(): boolean {
    return this.answers >= FEWEST;
  }

  /**
   * How much longer than usual an answer may take before it is late. At most a third of any mix of calls can take
   * three times their mean, so nearly all being late means that something has changed. Near the deadline there is less room.
   */
  get slackMs(): number {
    const { deadline } = this.bounds;
    return Math.max(Math.min(2 * this.ms, (deadline - this.ms) / 4), Math.min(JITTER_MS, deadline / 50));
  }

  /** The time that an attempt needs to have a fair chance. */
  get neededMs(): number {
    return this.ms + this.slackMs / 2;
  }

  get lateMs(): number {
    return this.ms + this.slackMs;
  }

  /** Takes an answer that may have stood in a queue. */
  recordIfLower(ms: number): void {
    this.mean += (ms - this.mean) / Math.min(++this.answers, MEMORY);
    this.ms = Math.min(this.ms, this.mean);
  }

  record(ms: number): void {
    this.recordIfLower(ms);
    // An answer that is far quicker than the mean shows that the mean has no queue in it. At first, less will do.
    const unqueued = ms < (this.answers < MEMORY / 4 ? this.mean : this.mean / 4);
    if (this.answers <= FEWEST || unqueued) this.ms = this.mean;
  }

  /** Starts again from what a few calls showed. */
  adopt(ms: number): void {
    this.ms = this.mean = ms;
    this.answers = FEWEST;
  }
}
