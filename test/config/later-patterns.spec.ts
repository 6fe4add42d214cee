import { expect, it } from '@jest/globals';
import { boot } from '../support/boot.js';
import { load } from './project.js';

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
