import { describe, expect, it } from '@jest/globals';
import { parseDuration } from './duration.js';

describe('a duration', () => {
  it.each([
    [0.000002, ['2ns', '2 nanos', '2 nanoseconds']],
    [0.002, ['2us', '2µs', '2 micros', '2 microseconds']],
    [2, [2, '2', '+2', ' 2ms ', '2MS', '2 millis', '2  milliseconds']],
    [2000, ['2s', '2 sec', '2 second', '2 seconds', 'PT2S', { seconds: 2 }, { SECONDS: '2' }]],
    [120_000, ['2m', '2 min', '2 minute', '2 minutes', 'pt2m']],
    [7_200_000, ['2h', '2 hour', '2 hours', 'PT2H']],
    [172_800_000, ['2d', '2 day', '2 days', 'P2D']],
    [1100, ['1.1s', 'PT1.10S', { seconds: 1, millis: 100 }]],
    [250, ['.25s', '0.25s', '250']],
    [-5000, ['-5s']],
    [900_610_500, ['P10DT10H10M10.5S']],
  ])('of %d ms may be written %j', (ms, forms) => {
    expect(forms.map((form) => parseDuration(form))).toEqual(forms.map(() => ms));
  });

  it.each(
    [
      ...['', 's', '5 weeks', '1m30s', 'in 5s', '1.s', '1e3', 'P', 'PT', 'P1DT', 'PT5', 'xPT5S', 'PT5Sx', 'P1W'],
      ...[NaN, Infinity, null, undefined, true, {}, [5], { seconds: ' ' }, { seconds: null }, { fortnights: 1 }],
    ].map((value) => [value]),
  )('is not %p', (value) => {
    expect(parseDuration(value)).toBeUndefined();
  });
});
