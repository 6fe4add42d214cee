import type { Stage, Step } from '../call/stage.js';
import { oneShotsIn } from '../call/one-shot.js';
import type { CallFrame } from '../call/call-frame.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { NamedPolicy } from '../policy/named-policy.js';
import { namedBudget, RetryBudget, type RetryBudgetOptions } from './budget.js';
import { RetryEvents, type EmittedRetryEvent } from './events.js';
import type { RetryListener } from './listeners.js';
import { retryPattern, type RetryConfig, type RetryOptions } from './options.js';
import { retryLoop } from './retry-loop.js';
import { RetryRun } from './retry-run.js';
import { Delivery } from './stateful/delivery.js';
import { MemoryRetryStateStore } from './stateful/memory-store.js';
import { SharedRetryStateStore } from './stateful/shared-store.js';
import type { RetryStateStore } from './stateful/store.js';

/** Finished calls, by how they ended. A call that its caller aborted is in none of them. */
export interface RetryMetrics {
  readonly successfulWithoutRetry: number;
  readonly successfulWithRetry: number;
  /** Ended by an error that is not retried. */
  readonly failedWithoutRetry: number;
  /** Ended because the retry gave up. */
  readonly failedWithRetry: number;
}

/** What one decorated method adds to a retry that it may share with others. */
export interface RetryExtras {
  readonly listeners: readonly RetryListener[];
  readonly keyOf: (frame: CallFrame) => unknown;
}

const NO_EXTRAS: RetryExtras = { listeners: [], keyOf: (frame) => frame.call.key };

const noCalls = () => ({
  successfulWithoutRetry: 0,
  successfulWithRetry: 0,
  failedWithoutRetry: 0,
  failedWithRetry: 0,
});

/** Runs a call again when it fails. */
export class Retry extends NamedPolicy<RetryConfig, EmittedRetryEvent, RetryEvents> {
  /** @internal */
  counts = noCalls();
  /** @internal */
  keepsFailures = false;
  private budget: RetryBudget | undefined = undefined;
  private ownBudget: RetryBudget | undefined = undefined;
  private memory: MemoryRetryStateStore | undefined = undefined;
  private sharesNothing = false;
  private readonly advised = new Set<string>();

  constructor(name: string, options: RetryOptions = {}, environment: PolicyEnvironment = {}) {
    super(retryPattern, RetryEvents, name, options, environment);
    this.reconfigured();
  }

  get metrics(): RetryMetrics {
    return { ...this.counts };
  }

  reset(): void {
    this.counts = noCalls();
    this.memory = undefined;
    this.budget?.reset();
  }

  /** @internal */
  run(frame: CallFrame, next: Step, extras = NO_EXTRAS): Promise<unknown> {
    const config = this.configFor(frame);
    const { call } = frame;
    const timed = config.maxDuration !== undefined || config.policy !== undefined || this.budget !== undefined;
    const startedAt = timed ? this.clock.now() : 0;
    this.budget?.countCall(startedAt);
    call.retryName = this.name;
    call.retryCount = 0;
    // Left until a call, since a file may say `shared` before a decorator says `stateful`.
    if (this.sharesNothing) this.advise('is shared, but only a stateful retry has state to share; add stateful: true.');
    const listeners = extras.listeners.length > 0 ? [...extras.listeners, ...config.listeners] : config.listeners;
    const oneShots = config.stateful ? undefined : oneShotsIn(call.args);
    if (listeners.length === 0 && !config.stateful && config.resultPredicate === undefined) {
      // Most calls succeed at once, and those never need a RetryRun.
      return next(frame).then(this.countFirstSuccess, (error: unknown) =>
        retryLoop(new RetryRun(this, config, listeners, frame, next, startedAt, oneShots), { failed: true, error }),
      );
    }
    const run = new RetryRun(this, config, listeners, frame, next, startedAt, oneShots);
    if (!config.stateful) return run.watched(() => retryLoop(run));
    return run.watched(() => new Delivery(run, this.stateStore(config)).handle(() => extras.keyOf(frame)));
  }

  /** @internal */
  stageWith(extras: RetryExtras): Stage {
    return { run: (frame, next) => this.run(frame, next, extras) };
  }

  /** @internal Takes one retry from the budget, if there is a budget. */
  spendBudget(): boolean {
    const option = this.settings.latest.budget;
    const limits = option instanceof RetryBudget ? undefined : (option as Required<RetryBudgetOptions>);
    return this.budget?.tryRetry(this.clock.now(), limits) ?? true;
  }

  /** @internal Logs each piece of advice once. */
  advise(advice: string): void {
    if (!this.advised.has(advice)) this.logger.warn(`${this.label} ${advice}`);
    this.advised.add(advice);
  }

  /** @internal */
  protected reconfigured(): void {
    const { budget: option, shared, stateful } = this.settings.latest;
    this.sharesNothing = shared && !stateful;
    if (option === undefined || option instanceof RetryBudget) this.budget = option;
    else if (option.name === undefined) this.budget = this.ownBudget ??= new RetryBudget();
    // The instances of one registry have the same environment object.
    else this.budget = namedBudget(this.environment, option.name);
  }

  private stateStore(config: RetryConfig): RetryStateStore {
    if (config.stateStore) return config.stateStore;
    const memory = (this.memory ??= new MemoryRetryStateStore(this.clock, () => this.settings.latest.stateCapacity));
    return config.shared ? new SharedRetryStateStore(this.environment.store!.state, memory, config) : memory;
  }

  private readonly countFirstSuccess = (result: unknown): unknown => {
    this.counts.successfulWithoutRetry++;
    return result;
  };
}
