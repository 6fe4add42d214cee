import { expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Cached, Hedge, Retryable } from 'nestjs-seawall';
import { serve } from '../actuator/serve.js';
import { watch } from '../support/watched-calls.js';

const actuator = { public: true, prometheus: true };

it('the actuator lists, meters and keeps the events of a cache and a hedge, without keys or values', async () => {
  const answers = [() => new Promise(() => undefined), () => 'secret value', () => Promise.reject(new Error('down'))];
  @Injectable()
  class Films {
    @Cached({ name: 'films', staleIfError: '1h' })
    @Hedge({ name: 'films', delay: 50 })
    async title(_id: string) {
      return answers.shift()();
    }
  }
  const { app, clock, get, request } = await serve({ actuator, metadata: { providers: [Films] } });
  [1, 2].forEach(() => watch(app.get(Films).title('secret key')));
  await clock.advance(50);
  expect(await app.get(Films).title('secret key')).toBe('secret value');

  expect([await get('caches'), await get('hedges')]).toEqual([{ caches: ['films'] }, { hedges: ['films'] }]);
  const events = JSON.stringify([await get('cacheevents'), await get('hedgeevents')]);
  expect(events).toMatch(/"STALE_IF_ERROR".*"HEDGE"/);
  expect(events).not.toContain('secret');
  const lines = (await (await request('prometheus')).text()).split('\n');
  expect(lines).toEqual(
    expect.arrayContaining(
      [
        /^resilience4j_cache_calls_total{.*"merged".*} 1$/,
        /^resilience4j_cache_rescued_calls_total{name="films"} 1$/,
        /^resilience4j_cache_entries{name="films"} 1$/,
        /^resilience4j_hedge_calls_total{.*"secondary_success".*} 1$/,
        /^resilience4j_hedge_delay_seconds{name="films"} 0.05$/,
      ].map((line) => expect.stringMatching(line)),
    ),
  );
});

it('a strict application that uses neither starts, and exports no series of theirs', async () => {
  @Injectable()
  class Films {
    @Retryable()
    async title() {}
  }
  const { request } = await serve({ actuator, strict: true, metadata: { providers: [Films] } });
  const samples = (await (await request('prometheus')).text()).split('\n').filter((line) => !line.startsWith('#'));
  expect(samples.filter((each) => /cache|hedge/.test(each))).toEqual([]);
});
