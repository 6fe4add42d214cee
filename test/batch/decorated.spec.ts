import { Injectable } from '@nestjs/common';
import { describe, expect, it } from '@jest/globals';
import {
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  Recover,
  Retryable,
  RetryRegistry,
  Signal,
  TimeLimiter,
  TimeLimitExceededError,
} from 'nestjs-seawall';
import { defer, Observable, of } from 'rxjs';
import { boot } from '../support/boot.js';
import { BadItem, fail, failing, Glitch, QUICK_RETRY, range, setUp } from './step.js';

class Unwanted extends Error {}

@Injectable()
class Job {
  lookUp = (n) => n;
  insert = (_items, _signal?) => undefined;

  @Retryable({ name: 'lookUp', ...QUICK_RETRY })
  async process(n: number): Promise<number | null> {
    return this.lookUp(n);
  }

  @CircuitBreaker()
  doubled(n: number): Observable<number> {
    return of(2 * n);
  }

  @CircuitBreaker()
  post(items: number[]): Observable<unknown> {
    return defer(async () => this.insert(items));
  }

  @Recover({ errors: [Unwanted], for: 'process' })
  async leaveOut(): Promise<null> {
    return null;
  }

  @CircuitBreaker({ name: 'db', slidingWindowSize: 3, ignoreExceptions: [BadItem] })
  @TimeLimiter({ name: 'db', timeoutDuration: '1s' })
  async write(items: number[], @Signal() signal?: AbortSignal): Promise<void> {
    return this.insert(items, signal);
  }
}

async function setUpJob() {
  const config = { retry: { instances: { chunks: { maxAttempts: 5, waitDuration: 0, noRetryFor: [BadItem] } } } };
  const { app, clock } = await boot([Job], { config });
  const job = app.get(Job);
  const step = setUp();
  job.insert = step.writer;
  const run = (options = {}) =>
    step.run({
      processor: job.process.bind(job),
      writer: (items) => job.write(items),
      retry: app.get(RetryRegistry).retry('chunks'),
      checkpoint: step.checkpoint,
      ...options,
    });
  return { ...step, app, clock, job, run };
}

describe('decorated Nest methods in a step', () => {
  it('are subscribed to when they return Observables', async () => {
    const { job, run, written } = await setUpJob();
    const counts = await run({
      reader: [1, 2, 3],
      processor: (n) => job.doubled(n),
      writer: (items) => job.post(items),
    });
    expect(counts.written).toBe(3);
    expect(written()).toEqual([2, 4, 6]);
  });

  it('retry and recover in the processor without a rollback', async () => {
    const { job, run, written } = await setUpJob();
    const glitch = failing(2);
    job.lookUp = (n) => (n === 9 ? fail(new Unwanted()) : (glitch(), n));
    expect(await run()).toMatchObject({ filtered: 1, rollbacks: 0 });
    expect(written()).toEqual(range(9));
  });

  it('have bad items skipped in both phases, under a breaker that stays closed', async () => {
    const { app, job, run, rejecting, written, skips } = await setUpJob();
    job.lookUp = (n) => (n === 0 ? fail(new BadItem()) : n);
    job.insert = rejecting(1, 2, 3);
    await run({ skipFor: [BadItem] });
    expect([written(), skips]).toEqual([range(6, 4), ['process 0', 'write 1', 'write 2', 'write 3']]);
    expect(app.get(CircuitBreakerRegistry).circuitBreaker('db').state).toBe('CLOSED');
  });

  it("stop the step when the writer's breaker opens, with nothing skipped, until a later run", async () => {
    const { job, run, writer, clock, written, skips } = await setUpJob();
    job.insert = (items) => (items[0] < 5 ? writer(items) : fail(new Glitch()));
    await expect(run({ skipFor: [Error] })).rejects.toBeInstanceOf(CallNotPermittedError);
    job.insert = writer;
    await clock.advance(60_001);
    await run({ skipFor: [Error] });
    expect([written(), skips]).toEqual([range(10), []]);
  });

  it('have a write that times out rolled back, and not skipped', async () => {
    const { job, run, writer, clock, written, skips } = await setUpJob();
    const began = new Promise((resolve) => {
      job.insert = (items, signal) => (writer(items), resolve(signal), new Promise(() => undefined));
    });
    const outcome = run({ skipFor: [Error], retry: undefined }).catch((error) => error);
    const signal = await began;
    await clock.advance(1000);
    expect(await outcome).toBeInstanceOf(TimeLimitExceededError);
    expect([written(), skips, signal.aborted]).toEqual([[], [], true]);
  });
});
