import { expect, it } from '@jest/globals';
import { fixture, node } from './node-process.js';

it('an awaited backoff keeps the process alive, and an open breaker does not', async () => {
  const { stdout, killed } = await node(fixture('lifetime.js'));

  expect([stdout, killed]).toEqual(['attempt 2 succeeded\nOPEN\n', undefined]);
}, 120_000);

it('100 queued calls each keep their own async context, which can be collected afterwards', async () => {
  const { stdout } = await node('--expose-gc', fixture('context.js'));

  expect(JSON.parse(stdout)).toEqual({ own: 100, kept: 0 });
}, 120_000);
