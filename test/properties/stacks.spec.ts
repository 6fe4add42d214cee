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
    (each) =>
      ['retry', 'hedge'].includes(each) || (each === 'adaptive' && options.some(({ adaptive }) => adaptive.idempotent)),
  );

const refreshes = (simulation) => simulation.cache && highest(simulation, 'cache', 'staleWhileRevalidate') > 0;

function cancellingTookEffect(simulation) {
  const { unsettled, running, options } = simulation;
  expect(unsettled.filter((call) => call.signal?.aborted)).toEqual([]);
  // A refresh needs no caller.
  if (refreshes(simulation)) return;
  const ended = running.filter(({ call }) => !simulation.sharers(call).some((each) => unsettled.includes(each)));
  // A stream is unsubscribed from. A Promise's work may outlive its call, but its signal has told it to stop.
  expect(ended.filter((work) => work.call.subscription)).toEqual([]);
  const alwaysCancels = options.every(({ timeLimiter }) => timeLimiter.cancelRunningFuture);
  if (alwaysCancels) expect(ended.filter((work) => !work.signal.aborted)).toEqual([]);
}

function everyCallSettledOnce(simulation) {
  const { calls, works, listened, cache } = simulation;
  for (const call of calls) {
    const sharers = simulation.sharers(call);
    expect(call.outcomes).toHaveLength(call.unsubscribed ? 0 : 1);
    expect(call.recovered.length).toBeLessThanOrEqual(1);
    // A fallback's value is the call's own. All others come from one attempt, so no two streams are mixed.
    const sources = new Set(call.values.filter((value) => !call.produced.has(value)).map((value) => works[value.work]));
    expect(sources.size).toBeLessThanOrEqual(1);
    for (const source of sources) expect(sharers.includes(source?.call)).toBe(true);
    expect(new Set(call.values).size).toBe(call.values.length);
    const [outcome] = call.outcomes;
    if (outcome && !('error' in outcome)) expect(call.values).not.toEqual([]);
    for (const error of outcome && 'error' in outcome ? [outcome.error, ...call.recovered] : call.recovered) {
      const isOwn =
        sharers.some((each) => each.produced.has(error)) || (call.signal?.aborted && error === call.signal.reason);
      const isUnshareable = cache && call.stream && /emits several values/.test(error.message);
      if (!isOwn && !isUnshareable) expect(error).toBeInstanceOf(ResilienceError);
    }
    if (call.signal?.aborted) expect(call.recovered).not.toContain(call.signal.reason);
  }
  expect(listened.close).toBe(listened.open);
}

function invalidationsHeld(simulation) {
  for (const { call, calls, works } of simulation.invalidations) {
    const later = simulation.calls.slice(calls).filter((each) => simulation.sharers(call).includes(each));
    expect(later.flatMap(({ values }) => values).filter((value) => value.work < works)).toEqual([]);
  }
}

function noWorkWasOneTooMany(simulation) {
  const { scenario, calls, works } = simulation;
  if (!refreshes(simulation)) expect(works.filter((work) => work.unwanted)).toEqual([]);
  // A shared run may go on for others after its first caller has had an answer from elsewhere.
  if (!simulation.cache) expect(works.filter((work) => work.afterValue)).toEqual([]);
  const attempts = retriers(simulation).reduce(
    (product, each) =>
      product *
      (each === 'hedge' ? highest(simulation, each, 'maxHedges') + 1 : highest(simulation, each, 'maxAttempts')),
    1,
  );
  for (const call of calls) expect(works.filter((work) => work.call === call).length).toBeLessThanOrEqual(attempts);
  // Around a retry, one slot covers all of a call's attempts, also those that timed out and still run.
  const sharesSlots = retriers(simulation).some(
    (retrier) => isInside(scenario, retrier, 'bulkhead') && TIMED.some((each) => isInside(scenario, each, retrier)),
  );
  // Around a hedge, it covers the attempts that run side by side. Around a cache, it counts callers and not runs.
  const countsCalls = ['hedge', 'cache'].some((each) => isInside(scenario, each, 'bulkhead'));
  if (!simulation.bulkhead || sharesSlots || countsCalls) return;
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
  // A bucket rounds each wait up to a whole millisecond, so the earlier of two calls may have started that much late.
  const allowed = (origin, from, to) =>
    replenishRate
      ? burstCapacity + ((to - from + 1) * replenishRate) / 1000
      : limitForPeriod *
        (Math.floor((to - origin) / limitRefreshPeriod) - Math.floor((from - origin) / limitRefreshPeriod) + 1);
  for (const key of [undefined, ...TENANTS]) {
    const times = permits.filter((event) => event.key === key).map((event) => event.time);
    // A key's periods begin with its first call.
    const origin = key === undefined ? simulation.periodsBegan : times[0];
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
  const { scenario, breaker, cache, clock, controllers, logs, running } = simulation;
  if (cache) {
    expect(cache.slots.all()).toHaveLength(cache.metrics.entries);
    expect(cache.metrics.entries).toBeLessThanOrEqual(cache.config.maxEntries);
  }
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
      invalidationsHeld(simulation);
      noWorkWasOneTooMany(simulation);
      theRateWasKept(simulation);
      everyPermitIsBack(simulation);
      await nothingIsLeft(simulation);
    });
    await fc.assert(property, { seed, numRuns });
  },
  numRuns * 1000,
);
