import { expect } from '@jest/globals';
import { ManualClock, Retry } from 'nestjs-seawall/core';
import { eachScenario, outcomeOf, quiet, scripted, withClasses } from './scenarios.js';

eachScenario('retry', async (scenario) => {
  const clock = new ManualClock();
  const resultPredicate = 'retryOnResult' in scenario ? (result) => result === scenario.retryOnResult : undefined;
  const retry = new Retry('traced', { ...withClasses(scenario.config), resultPredicate }, { clock, logger: quiet });
  const events = [];
  retry.events.onEvent((event) => events.push(event.type));
  const body = scripted(scenario.script, clock);

  const outcome = await outcomeOf(retry.execute(body.run), clock);

  expect({ attempts: body.starts.length, waits: body.waits(), outcome, events, metrics: retry.metrics }).toEqual({
    attempts: scenario.attempts,
    waits: scenario.waits,
    outcome: scenario.outcome,
    events: scenario.events,
    metrics: scenario.metrics,
  });
});
