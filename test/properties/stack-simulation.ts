import { Injectable } from '@nestjs/common';
import {
  Adaptive,
  AdaptiveRegistry,
  Bulkhead,
  Cached,
  CacheRegistry,
  CircuitBreaker,
  CircuitBreakerRegistry,
  BulkheadRegistry,
  Hedge,
  invalidateCached,
  RateLimiter,
  RateLimiterRegistry,
  ResilienceReloader,
  Retryable,
  Signal,
  TimeLimiter,
} from 'nestjs-seawall';
import { Observable } from 'rxjs';
import { boot } from '../support/boot.js';
import { settle } from '../support/watched-calls.js';

class IgnoredError extends Error {}

const pick = (list, which) => list[which % list.length];

function memoryStore() {
  const data = new Map();
  return {
    get: async (key) => data.get(key),
    set: async (key, text) => data.set(key, text),
    delete: async (key) => data.delete(key),
  };
}

function serviceFor({ stack, keyed, fallback }, simulation) {
  const key = keyed ? { key: (call) => call.tenant } : {};
  const decorators = {
    retry: [Retryable, {}],
    circuitBreaker: [CircuitBreaker, key],
    rateLimiter: [RateLimiter, key],
    timeLimiter: [TimeLimiter, {}],
    adaptive: [Adaptive, key],
    hedge: [Hedge, {}],
    bulkhead: [Bulkhead, key],
    cache: [Cached, { key: (call) => [call.tenant, call.film] }],
  };
  const Guarded = (target, method, descriptor) =>
    stack.forEach((pattern, depth) => {
      const [decorator, options] = decorators[pattern];
      const recovery = fallback && depth === 0 ? { fallbackMethod: 'fallBack' } : {};
      decorator({ name: 'subject', ...options, ...recovery })(target, method, descriptor);
    });

  @Injectable()
  class Service {
    @Guarded
    promised(call: object, @Signal() signal?: AbortSignal): Promise<unknown> {
      return new Promise((resolve, reject) => simulation.begin(call, signal, { resolve, reject }));
    }

    @Guarded
    streamed(call: object, @Signal() signal?: AbortSignal): Observable<unknown> {
      return new Observable((subscriber) => {
        const work = simulation.begin(call, signal, {
          emit: (value) => subscriber.next(value),
          resolve: (value) => (subscriber.next(value), subscriber.complete()),
          reject: (error) => subscriber.error(error),
        });
        return () => void (work.running = false);
      });
    }

    async fallBack(call, _signal, error) {
      call.recovered.push(error);
      return call.own({ recovered: true });
    }
  }
  return Service;
}

/** Plays a scenario against real decorators in a booted application, and notes all that happens. */
export class Simulation {
  readonly calls = [];
  readonly works = [];
  /** The limiter's events for permits that were used. */
  readonly permits = [];
  /** When the limiter's periods began: with the application, or at a reload that found it unused. */
  periodsBegan = 0;
  readonly controllers = [];
  readonly listened = { open: 0, close: 0 };
  /** Every set of changing options that has been in force. */
  readonly options = [];
  /** Each names a call whose entry was invalidated, and how many calls and works there had been by then. */
  readonly invalidations = [];
  private readonly store = memoryStore();
  private valuesMade = 0;
  private readonly callers = [];
  private readonly config = {};
  private closed = false;

  constructor(readonly scenario) {}

  async start() {
    const { scenario, listened } = this;
    const Service = serviceFor(scenario, this);
    const listener = { open: () => void listened.open++, close: () => void listened.close++ };
    this.configure(scenario.options);
    Object.assign(this, await boot([Service], { config: this.config, listeners: scenario.listener ? [listener] : [] }));
    this.service = this.app.get(Service);
    this.breaker = this.app.get(CircuitBreakerRegistry).find('subject');
    this.bulkhead = this.app.get(BulkheadRegistry).find('subject');
    this.adaptive = this.app.get(AdaptiveRegistry).find('subject');
    this.cache = this.app.get(CacheRegistry).find('subject');
    this.limiter = this.app.get(RateLimiterRegistry).find('subject');
    this.limiter?.events.onSuccess((event) => this.permits.push(event));
  }

  async play() {
    for (const [index, step] of this.scenario.steps.entries()) {
      if (index === this.scenario.closeAt) await this.close();
      await this[step.do](step);
      if (step.pause === 'turn') await settle();
      else for (let tick = 0; tick < step.pause; tick++) await undefined;
    }
    await settle();
  }

  /** Lets all work succeed and time pass, for as long as any call could need. */
  async drain() {
    for (let round = 0; round < 200 && (this.running.length > 0 || this.unsettled.length > 0); round++) {
      this.running.forEach((work) => work.succeed());
      await this.clock.advance(50);
    }
    await this.clock.advance(0);
  }

  async close() {
    if (!this.closed) await this.app.close();
    this.closed = true;
  }

  get running() {
    return this.works.filter((work) => work.running);
  }

  get unsettled() {
    return this.calls.filter((call) => call.outcomes.length === 0 && !call.unsubscribed);
  }

  /** The calls that may be given one another's results, the call itself among them. */
  sharers(call) {
    if (!this.cache) return [call];
    return this.calls.filter((other) => ['stream', 'tenant', 'film'].every((field) => other[field] === call[field]));
  }

  /** The body of both methods. */
  begin(call, signal, { emit, resolve, reject }) {
    const end = (finish, value) => {
      work.running = false;
      finish(value);
    };
    // Plain data, which says where it came from also after a stay in the store.
    const number = this.works.length;
    const newValue = () => ({ work: number, serial: this.valuesMade++ });
    const work = {
      call,
      signal,
      running: true,
      unwanted: this.sharers(call).every((each) => each.unsubscribed || each.signal?.aborted === true),
      afterValue: call.values.length > 0,
      alongside: this.running.filter((other) => !this.scenario.keyed || other.call.tenant === call.tenant).length,
      emit: () => emit?.(newValue()),
      succeed: () => end(resolve, newValue()),
      fail: (error) => end(reject, call.own(error)),
    };
    this.works.push(work);
    if (call.work === 'heedsSignal') signal.addEventListener('abort', () => end(reject, signal.reason));
    if (call.work === 'succeeds') work.succeed();
    if (call.work === 'throws') work.fail(Object.assign(new Error('at once'), { status: 503 }));
    return work;
  }

  private call({ stream, tenant, film, caller, work }) {
    // A closed application takes no new requests.
    if (this.closed) return;
    const signal = caller === undefined ? undefined : this.callerAt(caller).signal;
    const produced = new Set();
    const own = (value) => (produced.add(value), value);
    const call = {
      stream,
      tenant,
      film,
      work,
      signal,
      produced,
      own,
      values: [],
      outcomes: [],
      recovered: [],
      unsubscribed: false,
    };
    const next = (value) => call.values.push(value);
    const error = (thrown) => call.outcomes.push({ error: thrown });
    const complete = () => call.outcomes.push({});
    this.calls.push(call);
    if (stream) call.subscription = this.service.streamed(call, signal).subscribe({ next, error, complete });
    else this.service.promised(call, signal).then((value) => (next(value), complete()), error);
  }

  private succeed({ which }) {
    pick(this.running, which)?.succeed();
  }

  private fail({ which, ignored, status }) {
    pick(this.running, which)?.fail(ignored ? new IgnoredError() : Object.assign(new Error('failed'), { status }));
  }

  private emit({ which }) {
    pick(this.running, which)?.emit();
  }

  private abort({ caller }) {
    this.callerAt(caller).abort(new Error('aborted'));
    this.callers[caller] = undefined;
  }

  private unsubscribe({ which }) {
    const call = pick(
      this.unsettled.filter((each) => each.subscription),
      which,
    );
    if (!call) return;
    call.unsubscribed = true;
    call.subscription.unsubscribe();
  }

  private invalidate({ which }) {
    const call = pick(this.calls, which);
    if (!call || !this.cache || this.closed) return;
    this.invalidations.push({ call, calls: this.calls.length, works: this.works.length });
    void invalidateCached(this.service, call.stream ? 'streamed' : 'promised', call);
  }

  private advance({ ms }) {
    return this.clock.advance(ms);
  }

  private async reload({ options }) {
    if (this.closed) return;
    this.configure(options);
    await this.app.get(ResilienceReloader).reload();
    if (!this.permits.some(({ key }) => key === undefined)) this.periodsBegan = this.clock.now();
  }

  private callerAt(index) {
    if (!this.callers[index]) this.controllers.push((this.callers[index] = new AbortController()));
    return this.callers[index];
  }

  private configure(options) {
    const { stack, fixed } = this.scenario;
    this.options.push(options);
    stack.forEach((pattern, depth) => {
      const ignoring = pattern === 'retry' || pattern === 'circuitBreaker' ? { ignoreExceptions: [IgnoredError] } : {};
      const storing = pattern === 'cache' && this.scenario.stored ? { store: this.store } : {};
      const subject = { ...options[pattern], ...fixed[pattern], ...ignoring, ...storing };
      this.config[pattern] = { [`${pattern}AspectOrder`]: depth, instances: { subject } };
    });
  }
}
