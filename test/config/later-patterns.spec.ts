import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Cached, ResilienceReloader, RetryRegistry } from 'nestjs-seawall';
import { Retry } from 'nestjs-seawall/core';
import { check } from '../../packages/config/index.js';
import { boot } from '../support/boot.js';
import { errorsOf, load, pay, write } from './project.js';

it("leaves a program's own variables alone when they only begin like a pattern that came later", async () => {
  const env = {
    RESILIENCE_CACHE: 'on',
    RESILIENCE_CACHE_TTL: '60',
    RESILIENCE_CACHE_TAGS: 'a,b',
    RESILIENCE_HEDGE_DELAY: '50',
    RESILIENCE_ADAPTIVE_ENABLED: 'false',
  };
  expect((await boot([], { strict: true, env })).logs).toEqual([]);
});

it('reads the variables that do set such a pattern', () => {
  const { adaptive, warnings } = load({}, { env: { RESILIENCE_ADAPTIVE_INSTANCES_PAY_DEADLINE: '2s' } });
  expect([adaptive('pay').deadline, warnings]).toEqual([2000, []]);
});

it('only warns of a plain value under its name', () => {
  expect(load('resilience.cache: true').warnings).toEqual([expect.stringMatching(/cache: ignored, because/)]);
});

describe('a mistake under a pattern that came later', () => {
  const FOREVER = 'resilience.cache.instances: { films: { ttl: forever }, books: { ttl: 5s } }';
  const file = 'application.yml';

  @Injectable()
  class Films {
    @Cached('films')
    async list() {}
  }

  it('is a warning, and the other settings apply', () => {
    const { cache, warnings } = load(FOREVER);
    expect(warnings).toEqual([expect.stringMatching(/^application.yml:1: cache.instances.films.ttl: exp.* ignored/)]);
    expect(cache('books').ttl).toBe(5000);
  });

  it.each([
    'resilience.cache.instances: redis',
    'resilience.cache.tags: films',
    'resilience.cache.metrics: on',
    'resilience.cache.instances.films.store: redis',
    'resilience.cache.instances.films.ttl: ${NOT_SET}',
    'resilience.hedge.instances.films.baseConfig: gone',
    'resilience.hedge.configs: { a: { baseConfig: b }, b: { baseConfig: a } }',
    'resilience4j.adaptive.instances.films: { minConcurrentCalls: 9, maxConcurrentCalls: 2 }',
  ])('lets an application start that does not use it: %s', async (own) => {
    write(`${own}\n${pay('retry', 'maxAttempts: 7')}`);
    const { app, logs } = await boot([], { file });
    expect(app.get(RetryRegistry).retry('pay').config.maxAttempts).toBe(7);
    expect(logs).toContainEqual(expect.stringMatching(/^warn: application.yml:1: .*ignored/));
  });

  it('stops an application that uses it, and is told once', async () => {
    write(FOREVER);
    await expect(boot([Films], { file, strict: true })).rejects.toThrow(/1 problem:\n.*films.ttl: expected a duration/);
    await expect(boot([Films], { file })).rejects.toThrow(/films.ttl: expected a duration/);
  });

  it('fails a reload of an application that uses it', async () => {
    write('resilience.cache.instances.films.ttl: 5s');
    const { app } = await boot([Films], { file });
    write(FOREVER);
    await expect(app.get(ResilienceReloader).reload()).rejects.toThrow(/films.ttl: expected a duration/);
  });

  it('fails a reload only if the running settings had no such mistake', async () => {
    write('resilience.cache.instances.films.ttl: 5s');
    const sound = await boot([], { file });
    write(FOREVER);
    const own = await boot([], { file });
    write('resilience.cache.instances.music.ttl: never');
    await expect(sound.app.get(ResilienceReloader).reload()).rejects.toThrow(/music.ttl: expected a duration/);
    await expect(own.app.get(ResilienceReloader).reload()).resolves.toBeUndefined();
  });

  it('fails strict only where an unknown key always did', () => {
    expect(errorsOf(FOREVER, { strict: true })).toHaveLength(1);
    const env = { RESILIENCE_CACHE_METRICS_ENABLED: 'sometimes' };
    expect(load('', { strict: true, env }).warnings).toHaveLength(1);
  });
});

describe('a mistake in an option that came later', () => {
  const DRAIN = pay('rateLimiter', 'drainPermissionsOnResult: com.acme.Drain', 'permits: 7');

  it('is a warning with the fix', () => {
    const { rateLimiter, warnings } = load(DRAIN);
    expect(rateLimiter('pay').permits).toBe(7);
    expect(warnings).toEqual([expect.stringMatching(/no function is named 'com.acme.Drain'; register it.* ignored$/)]);
  });

  it('is not said by check to stop start-up', () => {
    write(DRAIN);
    expect(check({ files: [], env: {}, registered: [], strict: false })).toMatchObject({
      valid: true,
      predicatesNeeded: [],
      warnings: [{ message: expect.stringMatching(/^ignored unless/) }],
    });
  });

  it('fails a reload that brings it, and the good value stays', async () => {
    write(DRAIN + pay('retry', 'maxRetries: 0'));
    const { app } = await boot([], { file: 'application.yml' });
    write(DRAIN + pay('retry', 'maxRetries: O'));
    await expect(app.get(ResilienceReloader).reload()).rejects.toThrow(/1 problem:\n.*maxRetries: expected/);
    expect(app.get(RetryRegistry).retry('pay').config.maxAttempts).toBe(1);
  });

  it('is an error in code if a class of a list is not loaded yet', () => {
    expect(() => new Retry('r', { excludes: [RangeError, undefined] })).toThrow(/circular import/);
  });

  it("leaves a program's own field in code alone", () => {
    const warnings = [];
    const retry = new Retry('r', { timeout: { connect: 5 } }, { logger: { warn: (text) => warnings.push(text) } });
    expect([retry.config.maxDuration, warnings]).toEqual([undefined, [expect.stringMatching(/timeout: .* ignored$/)]]);
  });
});
