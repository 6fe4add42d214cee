import { expect } from '@jest/globals';
import { CircuitBreaker, ManualClock } from 'nestjs-seawall/core';
import { eachScenario, errorOf, quiet, withClasses } from './scenarios.js';

eachScenario('circuit-breaker', async ({ config, steps }) => {
  const clock = new ManualClock();
  const breaker = new CircuitBreaker('traced', withClasses(config), { clock, logger: quiet });
  const events = [];
  breaker.events.onEvent((event) => events.push(event.type));
  const operations = {
    advance: (step) => clock.advance(step.ms),
    acquire: () => breaker.tryAcquirePermission(),
    success: (step) => breaker.onSuccess(step.ms),
    error: (step) => breaker.onError(step.ms, errorOf(step.error)),
    release: () => breaker.releasePermission(),
    transition: (step) => breaker.transitionTo(step.to),
    reset: () => breaker.reset(),
  };
  const rounded = (after) => after.map((value, i) => (i >= 5 ? Math.fround(value) : value));

  for (const [index, step] of steps.entries()) {
    const permitted = await operations[step.op](step);
    const m = breaker.metrics;
    const after = [
      breaker.state,
      m.bufferedCalls,
      m.failedCalls,
      m.slowCalls,
      m.notPermittedCalls,
      m.failureRate,
      m.slowCallRate,
    ];
    expect({ index, permitted, after: rounded(after), events: events.splice(0) }).toEqual({
      index,
      permitted: step.permitted,
      after: rounded(step.after),
      events: step.events ?? [],
    });
  }
});
