import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { EventBuffer } from './event-buffer.js';

const upTo = (count) => Array.from({ length: count }, (_, i) => i);

describe('EventBuffer', () => {
  it('has the latest events, oldest first, also once its size has changed', () => {
    const size = fc.integer({ min: 1, max: 8 });
    const property = fc.property(size, size, fc.nat(30), fc.nat(30), (first, second, before, after) => {
      let sizeNow = first;
      const buffer = new EventBuffer(() => sizeNow);
      for (const event of upTo(before)) buffer.add(event);
      expect(buffer.toArray()).toEqual(upTo(before).slice(-first));

      sizeNow = second;
      for (const event of upTo(after)) buffer.add(before + event);
      const kept = buffer.toArray();

      expect(kept).toEqual(upTo(before + after).slice(before + after - kept.length));
      expect(kept.length).toBeLessThanOrEqual(second);
      expect(kept.length).toBeGreaterThanOrEqual(after >= second ? second : Math.min(first, second, before + after));
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
