import { expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { CircuitBreaker, FallbackEvents, Recover, Retry } from 'nestjs-seawall';
import { lastValueFrom, Observable, of, throwError } from 'rxjs';
import { boot } from '../support/boot.js';
import { serve } from './serve.js';

const down = new RangeError('down');

@Injectable()
class Films {
  @Retry({ maxAttempts: 1 })
  @CircuitBreaker('cast')
  async cast(error?: unknown): Promise<string> {
    if (error) throw error;
    return 'real';
  }

  @Recover({ errors: [RangeError], for: 'cast' })
  async nobody(): Promise<string> {
    return 'nobody';
  }

  @Recover({ errors: [SyntaxError], for: 'cast' })
  async rethrow(error: unknown): Promise<string> {
    throw error;
  }

  @CircuitBreaker({ name: 'news', fallbackMethod: 'noNews' })
  news(fallbackFails: boolean): Observable<string> {
    return throwError(() => (fallbackFails ? new Error('worse') : down));
  }

  noNews(fails: boolean, error: unknown): Observable<string> {
    return fails ? throwError(() => error) : of('none');
  }
}

async function listening(options?) {
  const booted = await boot([Films], options);
  const heard = [];
  booted.app.get(FallbackEvents).onEvent((event) => heard.push(event));
  return { ...booted, heard, films: booted.app.get(Films) };
}

it('a fallback that answers is heard of before its caller has the result, in its own application only', async () => {
  const [{ films, heard }, other] = [await listening(), await listening()];

  expect(await films.cast(down)).toBe('nobody');

  expect(heard).toEqual([
    { type: 'SUCCESS', name: 'cast', method: 'Films.cast', fallback: 'nobody', error: down, time: 0 },
  ]);
  expect(other.heard).toEqual([]);
});

it('a fallback that throws is an ERROR, and a call that reaches none is no event', async () => {
  const { films, heard } = await listening();

  await films.cast();
  await expect(films.cast(new Error('other'))).rejects.toThrow('other');
  await expect(films.cast(new SyntaxError('bad'))).rejects.toThrow('bad');

  expect(heard).toMatchObject([{ type: 'ERROR', fallback: 'rethrow' }]);
});

it("an Observable's fallback is heard of by how it ends", async () => {
  const { films, heard } = await listening();

  expect(await lastValueFrom(films.news(false))).toBe('none');
  await expect(lastValueFrom(films.news(true))).rejects.toThrow('worse');

  expect(heard.map(({ type, name }) => [type, name])).toEqual([
    ['SUCCESS', 'news'],
    ['ERROR', 'news'],
  ]);
});

it('a listener that throws is reported, and changes no result', async () => {
  const { app, films, logs } = await listening();
  app.get(FallbackEvents).onSuccess(() => {
    throw new Error('deaf');
  });

  expect(await films.cast(down)).toBe('nobody');
  expect(logs.join()).toContain('failed with Error: deaf');
});

it.each([
  ['failures', 1],
  ['transitions', 0],
])('log: %s writes %i line for a fallback', async (log, lines) => {
  const { films, logs } = await listening({ log });

  await films.cast(down);

  const line = 'warn: Films.cast failed with RangeError: down, and its fallback nobody answered';
  expect(logs.filter((each) => each === line)).toHaveLength(lines);
});

it("Prometheus has each fallback's series from the start, with the tags of its instance", async () => {
  const config = { circuitBreaker: { tags: { team: 'films', method: 'GET' } }, retry: { tags: { tier: '1' } } };
  const { app, request } = await serve({
    config,
    actuator: { public: true, prometheus: true },
    metadata: { providers: [Films] },
  });
  const series = (fallback, kind) =>
    `resilience4j_fallback_calls_total{team="films",method="Films.cast",name="cast",fallback="${fallback}",kind="${kind}"}`;
  const scrape = async () => (await (await request('prometheus')).text()).split('\n');

  expect(await scrape()).toContain(`${series('nobody', 'successful')} 0`);
  for (const error of [down, down, new SyntaxError('bad')])
    await app
      .get(Films)
      .cast(error)
      .catch(() => undefined);

  expect(await scrape()).toEqual(
    expect.arrayContaining([`${series('nobody', 'successful')} 2`, `${series('rethrow', 'failed')} 1`]),
  );
});
