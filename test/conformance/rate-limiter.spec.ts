import { expect } from '@jest/globals';
import { ManualClock, RateLimiter } from 'nestjs-seawall/core';
import { eachScenario } from './scenarios.js';

eachScenario('rate-limiter', async ({ config, steps }) => {
  const clock = new ManualClock();
  const limiter = new RateLimiter('traced', config, { clock });
  const operations = {
    advance: (step) => clock.advance(step.ms),
    reserve: (step) => limiter.reservePermission(step.permits),
    changeLimitForPeriod: (step) => limiter.changeLimitForPeriod(step.limit),
    drain: () => limiter.drainPermissions(),
  };

  for (const [index, step] of steps.entries()) {
    const waitMs = await operations[step.op](step);
    expect({ index, waitMs, available: limiter.metrics.availablePermissions }).toEqual({
      index,
      waitMs: step.waitMs,
      available: step.available,
    });
  }
});
