import type { CallFrame } from '../call/call-frame.js';
import { outcomeOf } from '../collections/sliding-window.js';
import type { Reply } from '../store/shared-gate.js';
import type { BreakerAnswer, BreakerRequest, SharedPhase } from '../store/shared-state.js';
import { handOut, SyncedGate } from '../store/synced-gate.js';
import type { Circuit, LocalCircuit, ManualChange } from './circuit.js';
import type { CircuitState } from './options.js';
import { isLasting, Phase } from './phase.js';

/** How long an outcome waits for others to travel with. One that could open the breaker waits less. */
const GOOD_NEWS_MS = 100;
const BAD_NEWS_MS = 10;
/** Outcomes beyond this many between two exchanges are not counted for the fleet. */
const LARGEST_BATCH = 100_000;

/** A transition that the store has yet to hear of. `order` is set for an operator's. */
interface Change {
  readonly id: string;
  readonly order: { readonly id: string; readonly at: number } | undefined;
  readonly reset: boolean;
}

/**
 * Keeps a breaker in step with the fleet. The breaker makes its transitions as ever, judging by the
 * fleet's totals; the store only settles whose transition came first, and the others adopt that one.
 */
export class SharedCircuit extends SyncedGate<LocalCircuit> implements Circuit {
  protected readonly pattern = 'circuitBreaker';
  /** Where the fleet stood when this replica last agreed with it. */
  private seen: Pick<BreakerAnswer, 'epoch' | 'orderedAt'> = { epoch: 0, orderedAt: 0 };
  private changes = 0;
  /** Whether the first exchange has ended. Before that, the fleet may be in any state. */
  private informed = false;
  private change: Change | undefined = undefined;
  private outcomes = '';

  constructor(local: LocalCircuit) {
    super(local, local.owner);
    local.onMove = (manual) => this.owner.config.shared && this.moved(manual);
    void this.refresh();
  }

  /** The other states need no store to answer. */
  override get unavailable(): boolean {
    const { state } = this.local.phase;
    return (state === 'CLOSED' || state === 'HALF_OPEN') && super.unavailable;
  }

  ask(frame: CallFrame) {
    this.local.endOpenWait();
    if (!this.connected || (this.informed && this.local.phase.state !== 'HALF_OPEN')) return undefined;
    if (this.informed) void this.refresh();
    return this.awaitReply(frame);
  }

  override tryAcquire(): Phase | undefined {
    this.local.endOpenWait();
    return super.tryAcquire();
  }

  release(phase: Phase): void {
    this.local.release(phase);
    if (phase.state === 'HALF_OPEN') void this.refresh();
  }

  recorded(failed: boolean, slow: boolean): void {
    if (!this.connected) return this.local.recorded();
    if (this.outcomes.length < LARGEST_BATCH) this.outcomes += outcomeOf(failed, slow);
    if (this.local.phase.state === 'HALF_OPEN') void this.refresh();
    else if (failed || slow) this.refreshWithin(BAD_NEWS_MS);
    else if (this.outcomes.length === 1) this.refreshWithin(GOOD_NEWS_MS);
  }

  /** The breaker has begun a phase of its own. What follows from an order that is still unsent keeps its rank. */
  private moved(manual: ManualChange | undefined): void {
    const id = `${this.holder}/${++this.changes}/`;
    this.change = {
      id,
      order: manual ? { id, at: this.owner.clock.now() } : this.change?.order,
      reset: manual === 'reset',
    };
    this.outcomes = '';
    void this.refresh();
  }

  protected async exchange(): Promise<void> {
    const { local, change, informed } = this;
    const { phase } = local;
    const replies = informed ? this.replies.splice(0) : [];
    const request = this.request(phase, replies.length);
    this.change = undefined;
    this.outcomes = '';
    const answer = this.heard(await this.store.state.syncBreaker(this.owner, request));
    this.informed = true;
    if (!answer) this.goAlone(change);
    else if (answer.phase) this.follow(answer, answer.phase, informed);
    else this.seen = answer;
    if (answer && !answer.phase && phase === local.phase && !this.leaving) this.settle(phase, answer, replies);
    else for (const reply of replies) reply('again');
    if (!informed) for (const reply of this.replies.splice(0)) reply('again');
  }

  private request(phase: Phase, wanted: number): BreakerRequest {
    const { change, holder, outcomes, leaving } = this;
    const { state, since, openings, tally } = phase;
    const { calls, failed, slow, slowFailed } = tally.totals;
    const open = { waitMs: Math.round(phase.openUntil - since), totals: { calls, failed, slow, slowFailed } };
    const now = this.owner.clock.now();
    const held = leaving ? 0 : phase.runningTrials;
    return {
      epoch: this.seen.epoch,
      orderedAt: this.seen.orderedAt,
      phase: { state, ageMs: now - since, openings, open: state === 'OPEN' ? open : undefined, reset: change?.reset },
      change: change && { id: change.id, order: change.order && { id: change.order.id, msAgo: now - change.order.at } },
      lasting: isLasting(state),
      window: phase.silent || state === 'OPEN' ? undefined : { timeBased: tally.timeBased, size: tally.size, outcomes },
      trials: state === 'HALF_OPEN' ? { holder, held, wanted: leaving ? 0 : wanted, limit: tally.size } : undefined,
    };
  }

  /** The fleet is in this phase too, so the answer's totals and trial permits are for it. */
  private settle(phase: Phase, { totals, granted }: BreakerAnswer, replies: readonly Reply<LocalCircuit>[]): void {
    if (totals) {
      phase.tally.adopted = totals;
      this.local.judge();
    }
    if (phase.state !== 'HALF_OPEN' || phase !== this.local.phase) return replies.forEach((reply) => reply('again'));
    const left = handOut(granted, replies, phase, undefined);
    phase.permits -= granted - left;
    if (left > 0) void this.refresh();
    else if (phase.runningTrials > 0) this.renewLeases();
  }

  /** An order given here during the exchange is newer than the answer, and the next exchange carries it. */
  private follow(answer: BreakerAnswer, shared: SharedPhase, informed: boolean): void {
    if (this.change?.order || this.leaving) return;
    this.seen = answer;
    this.change = undefined;
    this.outcomes = '';
    const { clock, config } = this.owner;
    const phase = new Phase(
      shared.state as CircuitState,
      clock.now() - shared.ageMs,
      this.local.phase,
      config,
      () => 0,
    );
    phase.openings = shared.openings;
    if (shared.open) {
      phase.openUntil = phase.since + shared.open.waitMs;
      phase.tally.adopted = shared.open.totals;
    }
    // A reset from before this replica's time says nothing about the keys as they are now.
    this.local.enter(phase, informed && shared.reset === true);
  }

  /** A transition waits for the store to come back, and meanwhile this replica's own calls are what is judged. */
  private goAlone(unsent: Change | undefined): void {
    const { change } = this;
    this.change = change ? { ...change, order: change.order ?? unsent?.order } : unsent;
    const { phase } = this.local;
    if (phase.state === 'OPEN' || phase.silent) return;
    phase.tally.adopted = undefined;
    if (!this.leaving) this.local.judge();
  }
}
