import { expect } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Recover, Retryable } from 'nestjs-seawall';
import { boot } from '../support/boot.js';
import { eachScenario, outcomeOf, scripted, withClasses } from './scenarios.js';

eachScenario('spring-retry', async (scenario) => {
  const heard = { listeners: [], retryCount: undefined, closeError: undefined };
  const listener = (name) => ({
    open: () => void heard.listeners.push(`${name}.open`),
    onError: () => void heard.listeners.push(`${name}.onError`),
    onSuccess: () => void heard.listeners.push(`${name}.onSuccess`),
    close(context, error) {
      heard.listeners.push(`${name}.close`);
      heard.retryCount = context.retryCount;
      heard.closeError = error?.constructor.name ?? null;
    },
  });
  let recovered;

  @Injectable()
  class Traced {
    @Retryable({ ...withClasses(scenario.options), listeners: [listener('A'), listener('B')] })
    async call() {
      return body.run();
    }
  }

  @Injectable()
  class Recovering extends Traced {
    @Recover()
    async recover(error: Error) {
      recovered = error.constructor.name;
      return 'from the handler';
    }
  }

  const Service = scenario.recover ? Recovering : Traced;
  const { app, clock } = await boot([Service]);
  const body = scripted(scenario.script, clock);

  const settled = await outcomeOf(app.get(Service).call(), clock);

  const outcome = settled.return === 'from the handler' ? { recovered } : settled;
  const { attempts, waits, listeners, retryCount, closeError } = scenario;
  expect({ attempts: body.starts.length, waits: body.waits(), ...heard, outcome }).toEqual({
    attempts,
    waits,
    listeners,
    retryCount,
    closeError,
    outcome: scenario.outcome,
  });
});
