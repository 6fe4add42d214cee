import { PATIENCE } from './tuning.js';

/** Calls are being lost, but it may pass, so the others wait for as long as they can. */
interface Young {
  readonly name: 'young';
  readonly since: number;
  /** How many times as long as usual it stays young. */
  readonly stretch: number;
  calls: number;
}

/** Waiting has not helped, so a call with no turn in sight is refused at once. */
interface Lasting {
  readonly name: 'lasting';
  readonly stretch: number;
  /** How fast calls came while they had to wait. */
  readonly callsPerMs: number;
  allowance: number;
  refusedAt: number;
}

type State = { readonly name: 'calm' } | Young | Lasting;

const CALM: State = { name: 'calm' };

/**
 * Whether a call may be refused before its time is up. In lasting trouble that frees its caller. But a worker that is
 * refused takes its next item at once, and would lose its whole list in a moment. So if calls come faster once they are
 * refused early, they are made to wait again, and for twice as long.
 */
export class Patience {
  private state = CALM;
  private lostAt = -Infinity;
  private unhindered = 0;
  private shedAt = -Infinity;
  private leavingUntil = -Infinity;

  constructor(private readonly bounds: { readonly deadline: number }) {}

  isLasting(now: number): boolean {
    return this.state.name === 'lasting' && this.isRecent(this.lostAt, now);
  }

  isShedding(now: number): boolean {
    return this.isRecent(this.shedAt, now);
  }

  /** Whether callers give up while they wait. Their signals need not say when they will, so the newest call has the best chance. */
  callersAreLeaving(now: number): boolean {
    return now < this.leavingUntil;
  }

  callerLeft(now: number, afterMs: number): void {
    this.leavingUntil = now + afterMs;
  }

  shed(now: number, failureMs: number): void {
    this.shedAt = now;
    this.lost(now, failureMs);
  }

  /** A call was shed, or failed in an outage whose failures take `failureMs`. */
  lost(now: number, failureMs: number): void {
    const state = this.isRecent(this.lostAt, now) ? this.state : CALM;
    this.lostAt = now;
    if (state.name === 'calm') this.state = { name: 'young', since: now, stretch: 1, calls: 0 };
    if (state.name !== 'young') return;
    const { since, stretch, calls } = state;
    if (now - since < stretch * (this.bounds.deadline + PATIENCE.failures * failureMs)) return;
    this.state = {
      name: 'lasting',
      stretch,
      callsPerMs: calls / (now - since),
      allowance: PATIENCE.spare,
      refusedAt: now,
    };
  }

  /** Hears of each call that cannot begin at once. It is `hopeless` if it has no turn in sight. */
  refusesEarly(now: number, hopeless: boolean): boolean {
    const { state } = this;
    this.unhindered = 0;
    if (state.name === 'young') state.calls++;
    if (state.name !== 'lasting' || !hopeless || !this.isLasting(now)) return false;
    const earned = PATIENCE.headroom * state.callsPerMs * (now - state.refusedAt);
    // Random arrivals come in clumps of about the root of their number.
    const most = PATIENCE.spare + Math.sqrt(state.callsPerMs * this.bounds.deadline);
    state.allowance = Math.min(state.allowance + earned, most) - 1;
    state.refusedAt = now;
    if (state.allowance >= 0) return true;
    this.state = { name: 'young', since: now, stretch: Math.min(2 * state.stretch, PATIENCE.longestStretch), calls: 0 };
    return false;
  }

  /** A call has begun at once. Early refusals keep trouble alive by themselves, so this is how its end shows. */
  admitted(): void {
    if (++this.unhindered === PATIENCE.unhindered) this.forget();
  }

  forget(): void {
    this.state = CALM;
  }

  private isRecent(time: number, now: number): boolean {
    return now - time < PATIENCE.calm * this.bounds.deadline;
  }
}
