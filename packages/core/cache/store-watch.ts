import type { Timer } from '../time/clock.js';
import type { Scheduler } from '../time/scheduler.js';
import type { CacheConfig } from './options.js';

/** A store that did not answer in time is asked once in this long, so that other calls do not wait for it. */
const REST_MS = 1000;
/** A client that has lost its server queues every request, so one that stays silent is asked less and less. */
const MOST_PROBES = 60;
const LONG_REST_MS = 60_000;
const MOST_URGENT = 100;
/** The timeout runs in steps, so that a pause of this process, in which no answer could be heard, uses up only one. */
const STEPS = 5;

/** What a watch needs of, and tells, its link. */
export interface WatchOwner {
  readonly scheduler: Scheduler;
  readonly config: CacheConfig;
}

/** Bounds how long a cache waits for its store, and how much it asks of one that does not answer. */
export class StoreWatch {
  /** From a request that failed until one that did not. */
  failing = false;
  private restUntil: number | undefined = undefined;
  /** Requests that were sent during the rest, since the store was last heard from. */
  private probes = 0;
  private urgent = 0;

  constructor(
    private readonly cache: WatchOwner,
    private readonly onFailure: (error: unknown) => void,
    private readonly onRecovery: () => void,
  ) {}

  /** Never rejects. Gives undefined if the store failed, was too slow or is resting. The `urgent` try it even then. */
  ask<T>(question: () => Promise<T>, urgent = false): Promise<T | undefined> {
    if (!this.admits(urgent)) return Promise.resolve(undefined);
    const { scheduler, config } = this.cache;
    const { storeTimeout } = config;
    return new Promise((resolve) => {
      let timer: Timer | undefined;
      const wait = (leftMs: number, stopped = false): void => {
        const ms = Math.min(leftMs, Math.ceil(storeTimeout / STEPS));
        timer = ms > 0 && !stopped ? scheduler.setTimer((early) => wait(leftMs - ms, early), ms, true) : undefined;
        if (timer) return;
        resolve(undefined);
        if (!stopped) this.timedOut(storeTimeout);
      };
      const settle = (answer: T | undefined, inTime: () => void): void => {
        timer?.cancel();
        resolve(answer);
        this.heard();
        if (timer) inTime();
      };
      wait(storeTimeout);
      question().then(
        (answer) => settle(answer, () => this.answered()),
        (error: unknown) => settle(undefined, () => this.failed(error)),
      );
    });
  }

  private admits(urgent: boolean): boolean {
    if (this.restUntil === undefined) return true;
    if (this.cache.scheduler.clock.now() < this.restUntil) return urgent && this.urgent++ < MOST_URGENT;
    this.probes++;
    this.rest();
    return true;
  }

  private rest(): void {
    this.restUntil = this.cache.scheduler.clock.now() + (this.probes < MOST_PROBES ? REST_MS : LONG_REST_MS);
  }

  private timedOut(ms: number): void {
    this.rest();
    this.failed(new Error(`The store did not answer within ${ms} ms`));
  }

  /** However late, and whatever it said: its client's queue is moving. */
  private heard(): void {
    const wasLongSilent = this.probes >= MOST_PROBES;
    this.probes = this.urgent = 0;
    if (wasLongSilent) this.rest();
  }

  private failed(error: unknown): void {
    this.failing = true;
    this.onFailure(error);
  }

  private answered(): void {
    this.restUntil = undefined;
    if (!this.failing) return;
    this.failing = false;
    this.onRecovery();
  }
}
