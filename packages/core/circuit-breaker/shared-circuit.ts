import type { Scope } from '../call/scope.js';
import { outcomeOf } from '../collections/sliding-window.js';
import { Askers, type Asker } from '../store/askers.js';
import { Conversation } from '../store/conversation.js';
import type { BreakerAnswer, BreakerRequest } from '../store/shared-state.js';
import type { ResilienceStore } from '../store/store.js';
import type { CircuitBreaker } from './circuit-breaker.js';
import { isLasting, type Phase } from './phase.js';

/** How long an outcome waits for others to travel with. One that could open the breaker waits less. */
const GOOD_NEWS_MS = 100;
const BAD_NEWS_MS = 10;
/** Outcomes beyond this many between two exchanges are not counted for the fleet. */
const LARGEST_BATCH = 100_000;

/** Why an operator's transition happened; the others follow from the breaker's rules. */
export type Order = 'transition' | 'reset';

/** The phase in which the call is a trial; or it is `refused`; or things have changed, and it must start `again`. */
type Admission = Phase | 'refused' | 'again';

interface Change {
  readonly orderedAt: number | undefined;
  readonly reset: boolean;
}

/**
 * Keeps a breaker in step with the fleet. The breaker makes its transitions as ever, judging by the
 * fleet's totals; the store only settles whose transition came first, and the others adopt that one.
 */
export class SharedCircuit extends Conversation {
  private readonly askers = new Askers<Admission>();
  private epoch = 0;
  /** Whether the first exchange has ended. Before that, the fleet may be in any state. */
  private informed = false;
  private change: Change | undefined = undefined;
  private outcomes = '';

  constructor(
    private readonly breaker: CircuitBreaker,
    store: ResilienceStore,
  ) {
    super(store, breaker);
    void this.refresh();
  }

  /** Whether a call needs the store's answer before it can start. */
  get mustAsk(): boolean {
    return (!this.informed || this.breaker.phase.state === 'HALF_OPEN') && this.connected;
  }

  get busy(): boolean {
    return this.askers.size > 0;
  }

  ask(scope: Scope): Promise<Admission> {
    if (this.informed) void this.refresh();
    return this.askers.ask(scope);
  }

  /** Takes an outcome of the current phase. */
  record(failed: boolean, slow: boolean): void {
    if (this.outcomes.length < LARGEST_BATCH) this.outcomes += outcomeOf(failed, slow);
    if (this.breaker.phase.state === 'HALF_OPEN') void this.refresh();
    else if (failed || slow) this.refreshWithin(BAD_NEWS_MS);
    else if (this.outcomes.length === 1) this.refreshWithin(GOOD_NEWS_MS);
  }

  /** The breaker has begun a phase of its own. What follows from an order that is still unsent keeps its rank. */
  moved(order: Order | undefined): void {
    this.change = { orderedAt: order ? this.breaker.clock.now() : this.change?.orderedAt, reset: order === 'reset' };
    this.outcomes = '';
    void this.refresh();
  }

  protected async exchange(): Promise<void> {
    const { breaker, change, informed } = this;
    const { phase } = breaker;
    const askers = informed ? this.askers.take() : [];
    const request = this.request(phase, askers.length);
    this.change = undefined;
    this.outcomes = '';
    const answer = await this.store.state.syncBreaker(breaker, request);
    this.informed = true;
    if (!answer) this.goAlone(change);
    else if (answer.phase) this.follow(answer, informed);
    else this.epoch = answer.epoch;
    if (answer && !answer.phase && phase === breaker.phase && !this.leaving) this.proceed(phase, answer, askers);
    else for (const tell of askers) tell('again');
    if (!informed) for (const tell of this.askers.take()) tell('again');
  }

  private request(phase: Phase, wanted: number): BreakerRequest {
    const { change, holder, outcomes, leaving } = this;
    const { state, tally } = phase;
    const now = this.breaker.clock.now();
    const held = leaving ? 0 : phase.runningTrials;
    return {
      epoch: this.epoch,
      phase: { ...phase.shared(now), reset: change?.reset },
      change: change && { orderedMsAgo: change.orderedAt === undefined ? undefined : now - change.orderedAt },
      lasting: isLasting(state),
      window: phase.silent || state === 'OPEN' ? undefined : { timeBased: tally.timeBased, size: tally.size, outcomes },
      trials: state === 'HALF_OPEN' ? { holder, held, wanted: leaving ? 0 : wanted, limit: tally.size } : undefined,
    };
  }

  /** The fleet is in this phase too, so the answer's totals and trial permits are for it. */
  private proceed(phase: Phase, { totals, granted }: BreakerAnswer, askers: readonly Asker<Admission>[]): void {
    if (totals) {
      phase.tally.fleet = totals;
      this.breaker.judge(phase);
    }
    if (phase.state !== 'HALF_OPEN' || phase !== this.breaker.phase) return askers.forEach((tell) => tell('again'));
    let left = granted;
    for (const tell of askers) {
      if (left === 0) tell('refused');
      else if (tell(phase)) left--;
    }
    phase.permits -= granted - left;
    if (left > 0) void this.refresh();
    else if (phase.runningTrials > 0) this.renewLeases();
  }

  /** An order given here during the exchange is newer than the answer, and the next exchange carries it. */
  private follow({ epoch, phase }: BreakerAnswer, informed: boolean): void {
    if (this.change?.orderedAt !== undefined || this.leaving) return;
    this.epoch = epoch;
    this.change = undefined;
    this.outcomes = '';
    // A reset from before this replica's time says nothing about the keys as they are now.
    this.breaker.adopt(informed ? phase! : { ...phase!, reset: false });
  }

  /** A transition waits for the store to come back, and meanwhile this replica's own calls are what is judged. */
  private goAlone(unsent: Change | undefined): void {
    const { change } = this;
    this.change = change ? { ...change, orderedAt: change.orderedAt ?? unsent?.orderedAt } : unsent;
    const { phase } = this.breaker;
    if (phase.state === 'OPEN' || phase.silent) return;
    phase.tally.fleet = undefined;
    if (!this.leaving) this.breaker.judge(phase);
  }
}
