import type { CallFrame } from '../call/call-frame.js';
import { holdsIterator } from '../call/iterators.js';
import { oneShotsIn } from '../call/one-shot.js';
import { changesState } from '../call/side-effects.js';
import type { Step } from '../call/stage.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { NamedPolicy } from '../policy/named-policy.js';
import { HedgeBudget } from './budget.js';
import { HedgeEvents, type HedgeEvent } from './events.js';
import { hedgePattern, type HedgeConfig, type HedgeOptions } from './options.js';
import { Race, type Referee } from './race.js';
import { RecentLatencies } from './recent-latencies.js';

/** A call that its caller aborted is neither successful nor failed. */
export interface HedgeMetrics {
  readonly successfulCalls: number;
  readonly failedCalls: number;
  /** Attempts that were started beside a slow one. */
  readonly hedges: number;
  /** Successful calls that a hedge answered. */
  readonly hedgesWon: number;
  /** Hedges that the budget did not allow. */
  readonly hedgesDenied: number;
  /** The delay in force, or undefined while it is still being learnt. */
  readonly delayMs: number | undefined;
}

const noCalls = () => ({ successfulCalls: 0, failedCalls: 0, hedges: 0, hedgesWon: 0, hedgesDenied: 0 });

/** Starts a second attempt beside a slow one, and takes the first success. Only for work that is safe to do twice. */
export class Hedge extends NamedPolicy<HedgeConfig, HedgeEvent, HedgeEvents> {
  private counts = noCalls();
  private latencies = new RecentLatencies();
  private budget = new HedgeBudget();
  private inFlight = 0;
  private warnedOfOneShot = false;
  private readonly referee: Referee = {
    scheduler: this.scheduler,
    permit: (attempt, delayMs) => this.permit(attempt, delayMs),
    answeredAfter: (ms) => this.latencies.record(ms),
  };

  constructor(name: string, options: HedgeOptions = {}, environment: PolicyEnvironment = {}) {
    super(hedgePattern, HedgeEvents, name, options, environment);
  }

  get metrics(): HedgeMetrics {
    return { ...this.counts, delayMs: this.delayOf(this.config) };
  }

  reset(): void {
    this.counts = noCalls();
    this.latencies = new RecentLatencies();
    this.budget = new HedgeBudget();
  }

  /** @internal */
  run(frame: CallFrame, next: Step): Promise<unknown> {
    if (frame.cancelled) return Promise.reject(frame.reason);
    const config = this.configFor(frame);
    const delayMs = this.delayOf(config);
    const hedges = this.canRepeat(frame) && delayMs !== undefined ? config.maxHedges : 0;
    this.budget.earn(config.budget, this.inFlight++);
    const race = new Race(this.referee, frame, next, delayMs ?? Infinity, hedges);
    return race.outcome.then(
      (result) => {
        const { attempt } = race.winner!;
        this.inFlight--;
        this.counts.successfulCalls++;
        if (attempt > 1) this.counts.hedgesWon++;
        if (this.events.wants('SUCCESS')) this.emit({ type: 'SUCCESS', attempt, durationMs: race.elapsedMs });
        return result;
      },
      (error: unknown) => {
        this.inFlight--;
        if (frame.aborted) throw error;
        this.counts.failedCalls++;
        if (this.events.wants('ERROR')) this.emit({ type: 'ERROR', error, durationMs: race.elapsedMs });
        throw error;
      },
    );
  }

  /** @internal */
  protected reconfigured(): void {
    // What has been learnt stays, and calls in flight keep the delay that they started with.
  }

  private delayOf({ delay, percentile }: HedgeConfig): number | undefined {
    return delay ?? this.latencies.percentile(percentile);
  }

  private canRepeat({ call: { args, body } }: CallFrame): boolean {
    if (changesState(body)) return false;
    if (!holdsIterator(args) && !oneShotsIn(args)) return true;
    if (!this.warnedOfOneShot) {
      this.warnedOfOneShot = true;
      this.logger.warn(
        `${this.label} does not hedge a call with an argument that can be read only once, such as a stream, an iterator or a Request. ` +
          'Pass a Buffer, or a function that opens the stream. This is logged once.',
      );
    }
    return false;
  }

  private permit(attempt: number, delayMs: number): boolean {
    if (!this.budget.trySpend(this.settings.latest.budget)) {
      this.counts.hedgesDenied++;
      if (this.events.wants('BUDGET_SPENT')) this.emit({ type: 'BUDGET_SPENT', attempt });
      return false;
    }
    this.counts.hedges++;
    if (this.events.wants('HEDGE')) this.emit({ type: 'HEDGE', attempt, delayMs });
    return true;
  }
}
