import { expect, it } from '@jest/globals';
import { runSample } from './sample-process.js';

it('the demo shows retries, timeouts, fallbacks and the breaker opening and closing, in order, and exits', async () => {
  const demo = runSample('demo.js');
  const story = [
    ['HEALTHY:', 'ms, live'],
    ['FLAKY:', 'retrying in 100 ms', 'ms, live'],
    ['SLOW:', 'timed the call out', 'fallback: cache'],
    ['DOWN:', 'from CLOSED to OPEN', 'fallback: cache \\(circuit-open\\)'],
    ['RECOVERED:', 'from OPEN to HALF_OPEN', 'from HALF_OPEN to CLOSED', 'ms, live'],
    ['LAGGY:', 'No answer after 50 ms, hedging', 'ms, live'],
    ['OVERLOADED:', 'fixed settings, \\d+ of 600', 'adaptive settings, [1-9]\\d* of 600'],
  ];
  const exitCode = await demo.exited;
  expect(demo.output()).toMatch(new RegExp(story.flat().join('[^]*?')));
  expect(exitCode).toBe(0);
}, 90_000);
