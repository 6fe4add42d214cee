import type { Attempt } from './attempt.js';
import type { Patience } from './patience.js';
import { Refusals, type Block } from './refusals.js';
import { PACE } from './tuning.js';

interface Free {
  readonly name: 'free';
  /** Blocks to let pass, after a pace that did not help. */
  excused: number;
  evidence: number;
  /** In this block the upstream has throttled every attempt for a while, which only a quota does. */
  spent: boolean;
  /** Between the attempts that get through, while many are refused. */
  gapMs?: number | undefined;
}

/** On `trial` it has yet to show that fewer attempts are refused at this pace. */
interface Spaced {
  readonly name: 'trial' | 'paced';
  readonly kind: Block['kind'];
  readonly since: number;
  /** The share of refusals under which the pace is taken to help: half of what it was without one. */
  readonly bar: number;
  /** Between the attempts that get through: with no pace, and of late. */
  readonly freeGapMs: number;
  gapMs: number;
  /** Blocks that spoke against the pace. */
  doubts: number;
  proof: number;
}

/**
 * How far apart attempts must begin, for an upstream that refuses what is more than it can take. When many are refused, it
 * tries the rate that got through. A quota or a full server then refuses few. With a throttled tenant or a bad host
 * fewer get through than before, and the pace is given up.
 */
export class Pace {
  private state: Free | Spaced = { name: 'free', excused: 0, evidence: 0, spent: false };
  private readonly refusals = new Refusals();
  private nextAt = 0;
  /** How many attempts the rate was measured on. */
  private through = 0;
  private nextExcuse = PACE.excuse.blocks;

  constructor(
    private readonly bounds: { readonly deadline: number },
    private readonly patience: Patience,
    private readonly changed: (reason: string) => void,
  ) {}

  /** What kind of refusal it is pacing for, if any. */
  get kind(): Block['kind'] | undefined {
    return this.state.name === 'free' ? undefined : this.state.kind;
  }

  /** Nothing says yet that the upstream has a limit at all, so no call may be lost to this pace. */
  get isGuess(): boolean {
    return this.state.name === 'trial' && this.state.kind === 'failed';
  }

  /** The time between attempts now. */
  gapMs(now: number): number {
    const { state } = this;
    if (state.name === 'free') return 0;
    const headroom = state.name === 'paced' && this.patience.isShedding(now) ? PACE.wide[state.kind] : PACE.narrow;
    return state.gapMs / headroom / PACE.growth ** this.unexpectedAnswers(now);
  }

  delayMs(now: number): number {
    return this.state.name === 'free' ? 0 : Math.max(this.nextAt - now, 0);
  }

  began(now: number): void {
    this.nextAt += this.gapMs(now);
  }

  answered({ startedAt }: Attempt, now: number): void {
    const { state } = this;
    if (state.name === 'free' || startedAt <= state.since) return;
    this.refusals.unrefused++;
    if (this.unexpectedAnswers(now) >= PACE.lifted) this.lift('the upstream no longer refuses calls');
    else if (state.name === 'trial' && ++state.proof >= PACE.proof) this.state = { ...state, name: 'paced', doubts: 0 };
  }

  /** `spent` says that the upstream now throttles every attempt. */
  refused(attempt: Attempt, throttled: boolean, spent: boolean): void {
    const { state } = this;
    // What a quota lets through may fail like any attempt.
    if (this.kind === 'throttled' && !throttled) return;
    if (state.name === 'trial') state.proof = Math.max(state.proof - (1 - state.bar) / state.bar, 0);
    else if (state.name === 'free' && spent) state.spent = true;
    // Turns that went unused are kept until now, so that calls which come in bursts lose none.
    this.nextAt = Math.max(this.nextAt, attempt.startedAt);
    const block = this.refusals.refused(attempt, throttled);
    if (!block) return;
    this.through = block.through;
    if (block.gapMs > PACE.slowest * this.bounds.deadline) this.lift('too few calls get through to set a pace by');
    else if (state.name === 'free') this.suspect(state, block, attempt.startedAt);
    else this.review(state, block, attempt.startedAt);
  }

  /** An attempt timed out, which held the others up. */
  interrupted(): void {
    this.refusals.dropBlock();
  }

  giveUp(): void {
    const { growth, most } = PACE.excuse;
    this.lift('a slower pace does not help', this.nextExcuse);
    this.nextExcuse = Math.min(this.nextExcuse * growth, most);
  }

  lift(reason: string, excused = this.state.name === 'free' ? this.state.excused : 0): void {
    this.state = { name: 'free', excused, evidence: 0, spent: false };
    this.refusals.dropBlock();
    this.changed(reason);
  }

  private unexpectedAnswers(now: number): number {
    const { unrefused, usualRun } = this.refusals;
    const calm = this.patience.isShedding(now) ? PACE.calmWhileShedding : PACE.calm;
    return Math.max(unrefused - Math.min(Math.max(calm, usualRun), this.through), 0);
  }

  private suspect(state: Free, { refusedShare, gapMs, kind }: Block, since: number): void {
    const many = refusedShare > PACE.shareWithRun;
    const proven = many && state.spent;
    state.spent = false;
    // The block that tips the scales is likely to be a bad one, so those before it count too.
    state.gapMs = many ? (gapMs + (state.gapMs ?? gapMs)) / 2 : undefined;
    if (state.excused-- > 0) return;
    state.evidence = Math.max(state.evidence + refusedShare - PACE.share, 0);
    if (!proven && state.evidence < PACE.evidence) return;
    const [name, bar] = [proven ? 'paced' : 'trial', Math.min(refusedShare / 2, PACE.highestBar)] as const;
    this.state = { name, kind, since, bar, freeGapMs: state.gapMs ?? gapMs, gapMs, doubts: 0, proof: 0 };
    this.changed(kind === 'throttled' ? 'the upstream throttles many calls' : 'the upstream turns many calls away');
  }

  private review(state: Spaced, { refusedShare, gapMs }: Block, now: number): void {
    if (state.name === 'trial') {
      const timesFewer = gapMs / state.freeGapMs;
      const doubtful = refusedShare > state.bar + PACE.tolerance || timesFewer > PACE.fewer;
      if (doubtful && (++state.doubts >= PACE.chances || timesFewer > PACE.farFewer)) this.giveUp();
      return;
    }
    state.gapMs = (state.gapMs + gapMs) / 2;
    state.doubts = state.gapMs > PACE.fewer * state.freeGapMs ? state.doubts + 1 : 0;
    if (state.doubts >= PACE.chances || state.gapMs > PACE.farFewer * state.freeGapMs) return this.giveUp();
    if (now - state.since < PACE.expiry * this.bounds.deadline || !this.patience.isShedding(now)) return;
    this.nextExcuse = PACE.excuse.blocks;
    this.lift('it sees what gets through with no pace');
  }
}
