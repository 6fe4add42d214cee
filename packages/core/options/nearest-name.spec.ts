import { describe, expect, it } from '@jest/globals';
import { nearestName } from './nearest-name.js';

describe('the nearest name', () => {
  it.each([
    ['max-attempts', 'MAX_ATTEMPTS', 0],
    ['delay', 'dely', 1],
    ['delay', 'xdelay', 1],
    ['delay', 'elay', 1],
    ['delay', 'relay', 1],
    ['delay', 'edlay', 1],
    ['delay', 'delya', 1],
    ['delay', 'dalxy', 2],
    ['abc', 'bxc', 2],
    ['abc', 'xac', 2],
    ['kitten', 'sitting', 3],
    ['', 'abc', 3],
  ])('counts the edits between %p and %p as %i', (a, b, edits) => {
    expect([nearestName(a, [b], edits), nearestName(b, [a], edits)]).toEqual([b, a]);
    expect([nearestName(a, [b], edits - 1), nearestName(b, [a], edits - 1)]).toEqual([undefined, undefined]);
  });

  it('is the first of the nearest, however far that is', () => {
    expect(nearestName('cat', ['elephant', 'cut', 'cot'])).toBe('cut');
    expect(nearestName('cat', ['elephant'])).toBe('elephant');
    expect(nearestName('cat', [])).toBeUndefined();
  });

  it('goes by the first 80 characters', () => {
    const long = 'x'.repeat(80);
    expect(nearestName(`${long}aaa`, [`${long}bbbbbb`], 0)).toBe(`${long}bbbbbb`);
  });
});
