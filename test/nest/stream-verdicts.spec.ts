import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { CircuitBreaker, CircuitBreakerRegistry } from 'nestjs-seawall';
import { from, lastValueFrom, Observable, take } from 'rxjs';
import { boot } from '../support/boot.js';

const judged = CircuitBreaker({ name: 'jobs', recordResultPredicate: (value) => value.startsWith('failed') });

@Injectable()
class Jobs {
  @judged
  observed(values): Observable<unknown> {
    return from(values);
  }

  @judged
  async *generated(values) {
    yield* values;
  }
}

const READERS = {
  'an Observable': (jobs, values, most) => lastValueFrom(jobs.observed(values).pipe(take(most))),
  'a generator': async (jobs, values, most) => {
    const taken = [];
    for await (const value of jobs.generated(values)) if (taken.push(value) === most) break;
  },
};

describe.each(Object.entries(READERS))("a breaker's recordResultPredicate, on %s,", (_kind, read) => {
  async function run(values, most = Infinity) {
    const { app, logs } = await boot([Jobs]);
    for (let i = 0; i < 2; i++) await read(app.get(Jobs), values, most);
    await new Promise(setImmediate);
    const { bufferedCalls, failedCalls } = app.get(CircuitBreakerRegistry).circuitBreaker('jobs').metrics;
    expect(bufferedCalls).toBe(2);
    return { failed: failedCalls === 2, logs };
  }

  it.each([
    [['pending', 'failed'], true],
    [['pending', 'pending', 'failed'], true],
    [['failed'], true],
    [['failed', 'failed'], true],
    [['pending', 'failed', 'done'], false],
    [['pending', 'done'], false],
  ])('judges %j as failed: %s', async (values, failed) => {
    expect((await run(values)).failed).toBe(failed);
  });

  it('judges the last value that was taken', async () => {
    expect((await run(['pending', 'failed', 'done'], 2)).failed).toBe(true);
  });

  it('says once when only one end has failed', async () => {
    expect(await run(['failed', 'done'])).toEqual({ failed: true, logs: [expect.stringContaining('its first value')] });
    expect((await run(['pending', 'failed'])).logs).toEqual([expect.stringContaining('its last value')]);
    expect((await run(['failed', 'failed'])).logs).toEqual([]);
  });

  it('goes by one end if it throws for the other', async () => {
    expect((await run([null, 'failed'])).failed).toBe(true);
    expect((await run(['pending', null])).failed).toBe(false);
  });
});
