// For a longer search: PROPERTY_SEED=7 PROPERTY_RUNS=5000 npm run jest -- test/properties/stacks
import { getEventListeners } from 'node:events';
import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { ResilienceError } from 'nestjs-seawall';
import { scenarios } from './stack-scenarios.js';
import { Simulation } from './stack-simulation.js';

const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 150);

const TENANTS = ['a', 'b'];
const partsOf = (policy, { keyed }) => (!policy ? [] : keyed ? TENANTS.map((key) => policy.forKey(key)) : [policy]);
const highest = ({ options }, pattern, option) => Math.max(...options.map((each) => each[pattern][option]));

function isInside({ stack }, inner, outer) {
  return stack.includes(outer) && stack.indexOf(inner) > stack.indexOf(outer);
}

const TIMED = ['timeLimiter', 'adaptive'];

/** The patterns in the stack that may make a further attempt. */
const retriers = ({ scenario, options }) =>
  scenario.stack.filter(
    (each) => each === 'retry' || (each === 'adaptive' && options.some(({ adaptive }) => adaptive.idempotent)),
  );

function cancellingTookEffect({ unsettled, running, options }) {
  expect(unsettled.filter((call) => call.signal?.aborted)).toEqual([]);
  const ended = running.filter(({ call }) => !unsettled.includes(call));
  // A stream is unsubscribed from. A Promise's work may outlive its call, but its signal has told it to stop.
  expect(ended.filter((work) => work.call.subscription)).toEqual([]);
  const alwaysCancels = options.every(({ timeLimiter }) => timeLimiter.cancelRunningFuture);
  if (alwaysCancels) expect(ended.filter((work) => !work.signal.aborted)).toEqual([]);
}

function everyCallSettledOnce({ calls, listened }) {
  for (const call of calls) {
    expect(call.outcomes).toHaveLength(call.unsubscribed ? 0 : 1);
    expect(call.recovered.length).toBeLessThanOrEqual(1);
    expect(call.values.filter((value) => !call.produced.has(value))).toEqual([]);
    expect(new Set(call.values).size).toBe(call.values.length);
    const [outcome] = call.outcomes;
    if (outcome && !('error' in outcome)) expect(call.values).not.toEqual([]);
    for (const error of outcome && 'error' in outcome ? [outcome.error, ...call.recovered] : call.recovered) {
      const isOwn = call.produced.has(error) || (call.signal?.aborted && error === call.signal.reason);
      if (!isOwn) expect(error).toBeInstanceOf(ResilienceError);
    }
    if (call.signal?.aborted) expect(call.recovered).not.toContain(call.signal.reason);
  }
  expect(listened.close).toBe(listened.open);
}

function noWorkWasOneTooMany(simulation) {
  const { scenario, calls, works } = simulation;
  expect(works.filter((work) => work.unwanted || work.afterValue)).toEqual([]);
  const attempts = retriers(simulation).reduce(
    (product, each) => product * highest(simulation, each, 'maxAttempts'),
    1,
  );
  for (const call of calls) expect(works.filter((work) => work.call === call).length).toBeLessThanOrEqual(attempts);
  // Around a retry, one slot covers all of a call's attempts, also those that timed out and still run.
  const sharesSlots = retriers(simulation).some(
    (retrier) => isInside(scenario, retrier, 'bulkhead') && TIMED.some((each) => isInside(scenario, each, retrier)),
  );
  if (!simulation.bulkhead || sharesSlots) return;
  const slots = highest(simulation, 'bulkhead', 'maxConcurrentCalls');
  for (const work of works) expect(work.alongside).toBeLessThan(slots);
}

function theRateWasKept(simulation) {
  const { scenario, limiter, permits, works } = simulation;
  if (!limiter) return;
  const started = retriers(simulation).some((retrier) => isInside(scenario, retrier, 'rateLimiter'))
    ? new Set(works.map((work) => work.call)).size
    : works.length;
  expect(started).toBeLessThanOrEqual(permits.length);
  const { limitForPeriod, limitRefreshPeriod, replenishRate, burstCapacity } = scenario.fixed.rateLimiter;
  // A key's periods begin with its first call, and the instance's with the application.
  const allowed = (origin, from, to) =>
    replenishRate
      ? burstCapacity + ((to - from) * replenishRate) / 1000
      : limitForPeriod *
        (Math.floor((to - origin) / limitRefreshPeriod) - Math.floor((from - origin) / limitRefreshPeriod) + 1);
  for (const key of [undefined, ...TENANTS]) {
    const times = permits.filter((event) => event.key === key).map((event) => event.time);
    const origin = key === undefined ? 0 : times[0];
    const excess = times.flatMap((to, last) =>
      times.slice(0, last).filter((from, first) => last - first + 1 > allowed(origin, from, to)),
    );
    expect(excess).toEqual([]);
  }
}

function everyPermitIsBack({ scenario, bulkhead, limiter, breaker, adaptive }) {
  for (const { metrics } of partsOf(adaptive, scenario)) expect(metrics).toMatchObject({ inFlight: 0, queuedCalls: 0 });
  for (const { metrics } of partsOf(bulkhead, scenario)) {
    expect(metrics).toMatchObject({ availableConcurrentCalls: metrics.maxAllowedConcurrentCalls, queuedCalls: 0 });
  }
  for (const { metrics } of partsOf(limiter, scenario)) {
    expect(metrics.queuedCalls).toBe(0);
    expect(metrics.availablePermissions).toBeGreaterThanOrEqual(0);
  }
  for (const part of partsOf(breaker, scenario).filter(({ state }) => state === 'HALF_OPEN')) {
    let trials = part.metrics.bufferedCalls;
    while (part.tryAcquirePermission()) trials++;
    expect(trials).toBe(part.config.permittedNumberOfCallsInHalfOpenState);
  }
}

async function nothingIsLeft(simulation) {
  const { scenario, breaker, clock, controllers, logs, running } = simulation;
  const unclosed = partsOf(breaker, scenario).concat(scenario.keyed && breaker ? [breaker] : []);
  expect(clock.pendingTimers).toBeLessThanOrEqual(unclosed.filter(({ state }) => state !== 'CLOSED').length);
  await simulation.close();
  expect([clock.pendingTimers, running]).toEqual([0, []]);
  expect(controllers.flatMap(({ signal }) => getEventListeners(signal, 'abort'))).toEqual([]);
  expect(logs.filter((line) => /failed with|^error/.test(line))).toEqual([]);
}

// Jest itself fails the test on a rejection that nobody handles.
it(
  'any stack of patterns keeps its promises, in whatever order things happen',
  async () => {
    const property = fc.asyncProperty(scenarios, async (scenario) => {
      const simulation = new Simulation(scenario);
      await simulation.start();
      await simulation.play();
      cancellingTookEffect(simulation);
      await simulation.drain();
      everyCallSettledOnce(simulation);
      noWorkWasOneTooMany(simulation);
      theRateWasKept(simulation);
      everyPermitIsBack(simulation);
      await nothingIsLeft(simulation);
    });
    await fc.assert(property, { seed, numRuns });
  },
  numRuns * 1000,
);
