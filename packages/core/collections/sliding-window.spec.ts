import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { CountWindow, TimeWindow } from './sliding-window.js';

const steps = fc.array(
  fc.record({ retracts: fc.boolean(), failed: fc.boolean(), slow: fc.boolean(), seconds: fc.nat(2) }),
  { size: 'medium' },
);

it.each([
  ['count', CountWindow, (calls) => calls.slice(-4)],
  ['time', TimeWindow, (calls, now) => calls.filter(({ at }) => at > now - 4)],
])('a %s window that retracts successes agrees with a list of its calls', (_, Window, recent) => {
  const agrees = (given) => {
    const window = new Window(4);
    const all = [];
    let now = 0;
    for (const { retracts, failed, slow, seconds } of given) {
      window.slideTo((now += seconds) * 1000);
      if (retracts) {
        const success = recent(all, now).findLast((call) => !call.failed && call.slow === slow);
        expect(window.retract(slow)).toBe(success !== undefined);
        if (success) success.failed = true;
      } else {
        window.record(failed, slow);
        all.push({ failed, slow, at: now });
      }
      const count = (test) => recent(all, now).filter(test).length;
      expect(window).toMatchObject({
        calls: count(() => true),
        failed: count((call) => call.failed),
        slow: count((call) => call.slow),
        slowFailed: count((call) => call.slow && call.failed),
      });
    }
  };
  fc.assert(fc.property(steps, agrees), { seed: 1, numRuns: 50 });
});
