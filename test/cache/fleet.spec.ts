// The control is the method itself. For a longer search: PROPERTY_SEED=7 PROPERTY_RUNS=5000 npm run jest -- test/cache/fleet
import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { scenarios } from './fleet-scenarios.js';
import { Fleet } from './fleet-simulation.js';

const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 500);

const before = (a, b) => a.ms < b.ms || (a.ms === b.ms && a.order < b.order);
const sameAddress = (a, b) => a.method === b.method && a.id === b.id;
const hasDeadline = ({ patience }) => patience !== undefined && patience.by !== 'abort';

const covers = (invalidation, call) =>
  invalidation.scope === 'cache' ||
  (invalidation.method === call.method && (invalidation.scope === 'method' || invalidation.id === call.id));

/** Whether a replica must know of an invalidation at some moment: its own at once, and another's once confirmed. */
const binds = ({ scenario }, invalidation, replica, moment) =>
  invalidation.replica === replica
    ? before(invalidation.began, moment)
    : scenario.stored && invalidation.confirmed && before(invalidation.ended, moment);

/** The runs for a call's address that ended on its replica while it waited. */
const runsDuring = ({ runs }, call) =>
  runs
    .filter((run) => run.replica === call.replica && sameAddress(run, call) && run.ended)
    .filter((run) => before(call.began, run.ended) && before(run.ended, call.ended))
    .sort((a, b) => a.ended.order - b.ended.order);

/** What is wrong with the value that a call got. */
function faultOfValue(fleet, call) {
  const { options, versions } = fleet.scenario;
  const run = fleet.runs[call.value.number];
  if (!sameAddress(run, call)) return "another key's value";
  if (versions[run.replica] !== versions[call.replica]) return "another version's value";
  const predates = (moment) =>
    fleet.invalidations.some(
      (each) => covers(each, call) && binds(fleet, each, call.replica, moment) && before(run.began, each.began),
    );
  if (predates(call.began)) return 'a value from before an invalidation';
  if (before(call.began, run.ended)) return undefined;
  if (!call.value.wanted) return 'a value that was not to be kept';
  if (call.began.ms - run.ended.ms < options.ttl + options.staleWhileRevalidate) return undefined;

  const outage = runsDuring(fleet, call).find(({ outcome }) => outcome === 'outage');
  if (!outage && !hasDeadline(call)) return 'an old value without an outage';
  if (call.ended.ms - run.ended.ms >= options.ttl + options.staleIfError) return 'a value that is too old';
  const givenUp = hasDeadline(call) ? call.began.ms + call.patience.ms * 0.9 : Infinity;
  const failedAt = outage && outage.ended.ms < givenUp ? outage.ended : { ms: givenUp, order: 0 };
  return predates(failedAt) ? 'a rescue with a value that was invalidated while the call waited' : undefined;
}

/** The store's errors are never the caller's. */
function faultOfError(fleet, call) {
  if (fleet.runs.some((run) => run.error === call.error && run.replica === call.replica && sameAddress(run, call)))
    return undefined;
  const gaveUp = call.patience && call.ended.ms >= call.began.ms + call.patience.ms;
  return gaveUp && /^(Timeout|Abort|TimeLimitExceeded)Error$/.test(call.error.name)
    ? undefined
    : 'an error from nowhere';
}

function faultOf(fleet, call) {
  if (!call.ended) return 'no answer';
  if (call.patience && call.ended.ms > call.began.ms + call.patience.ms + 25)
    return 'an answer long after its deadline';
  return call.error ? faultOfError(fleet, call) : faultOfValue(fleet, call);
}

it(
  'two replicas give only values that the method returned, that are young enough, and that no invalidation has ended',
  async () => {
    const seen = { hits: 0, staleHits: 0, mergedCalls: 0, rescuedCalls: 0, storeErrors: 0, fromTheOther: 0 };
    const property = fc.asyncProperty(scenarios, async (scenario) => {
      const fleet = new Fleet(scenario);
      try {
        await fleet.play();
        const faults = fleet.calls.map((call) => ({ fault: faultOf(fleet, call), call }));
        expect(faults.filter(({ fault }) => fault)).toEqual([]);
        expect(fleet.runs.length).toBeLessThanOrEqual(fleet.calls.length);
        expect([fleet.invalidations.filter(({ ended }) => !ended), fleet.clock.pendingTimers]).toEqual([[], 0]);
        for (const { cache } of fleet.replicas) {
          expect([cache.slots.all().length, cache.rescuer.lateRuns.size]).toEqual([cache.metrics.entries, 0]);
          for (const name of Object.keys(seen)) seen[name] += cache.metrics[name] ?? 0;
        }
        seen.fromTheOther += fleet.calls.filter(
          ({ value, replica }) => value && fleet.runs[value.number].replica !== replica,
        ).length;
      } finally {
        await fleet.close();
      }
    });
    await fc.assert(property, { seed, numRuns });
    // A cache that kept and shared nothing would pass all the rest.
    expect(Object.entries(seen).filter(([, count]) => count < numRuns / 10)).toEqual([]);
  },
  numRuns * 500,
);
