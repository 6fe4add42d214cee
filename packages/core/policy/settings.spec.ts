import { beforeEach, describe, expect, it } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { hang, settle, watch } from '../../../test/support/watched-calls.js';
import { Call, pipelineOf, runCall, CallFrame, TimeLimiter } from '../index.js';

let env;
beforeEach(() => void (env = manualEnvironment()));

const limiterWith = (timeoutDuration) => new TimeLimiter('t', { timeoutDuration }, env);

/** The time limit that a call gets for each of the arguments. */
async function limitsFor(limiter, ...args) {
  const callWith = (arg) => new Call(hang, undefined, undefined, undefined, [arg]);
  const calls = args.map((arg) => watch(runCall(pipelineOf([limiter]), new CallFrame(callWith(arg), false))));
  await env.clock.advance(60_000);
  return calls.map((call) => call.error.timeoutMs);
}

const TAKING_ARGUMENTS = [(order) => order.limit, (...args) => args[0].limit, ({ limit } = null) => limit];

describe('an option given as a function', () => {
  it("gets each call's arguments", async () => {
    const limiter = limiterWith((order) => order.limit);
    expect(await limitsFor(limiter, { limit: '5s' }, { limit: 20 }, {})).toEqual([5000, 20, 1000]);
    expect(env.warnings).toEqual([]);
  });

  it.each(TAKING_ARGUMENTS)("gives the default, not another call's value, when it fails: %#", async (fn) => {
    expect(await limitsFor(limiterWith(fn), { limit: 20 }, null, { limit: 'soon' })).toEqual([20, 1000, 1000]);
    const warning = expect.stringContaining("TimeLimiter 't' gives a call the default timeoutDuration");
    expect(env.warnings).toEqual([warning, warning]);
  });

  it.each(TAKING_ARGUMENTS)('shows the default outside a call, in silence: %#', async (fn) => {
    const limiter = limiterWith(fn);
    await limitsFor(limiter, { limit: 20 });
    expect([limiter.config.timeoutDuration, env.warnings]).toEqual([1000, []]);
  });

  it('shows its answer outside a call if it can do without arguments', () => {
    expect(limiterWith((order) => order?.limit ?? '3s').config.timeoutDuration).toBe(3000);
  });

  it.each([
    (ms = 30) => ms,
    function (ms = 30) {
      return ms;
    },
    ({ valueOf } = 30) => valueOf && 20,
  ])('gets them in place of a default, and says so when it is set up: %#', async (fn) => {
    const limiter = limiterWith(fn);
    expect(env.warnings).toEqual([expect.stringMatching(/timeoutDuration: the function gets the call's arguments/)]);
    expect(await limitsFor(limiter, 20)).toEqual([20]);
  });

  it.each([() => 30, (ms) => ms ?? 30, (_order, ms = 30) => ms, Math.abs.bind(null, 30)])(
    'gets no notice without a default for its first parameter: %#',
    (fn) => {
      limiterWith(fn);
      expect(env.warnings).toEqual([]);
    },
  );

  it('leaves no rejection unhandled if it is async', async () => {
    expect(limiterWith(async (order) => order.limit).config.timeoutDuration).toBe(1000);
    await settle();
  });
});
