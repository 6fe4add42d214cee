import { interleaved } from '../harness/rounds.js';
import { printTable, whole } from '../harness/table.js';

const ROWS = [
  { name: 'countWindow', title: 'Count window, in calls', sizes: [100, 100_000], unit: 'ns' },
  { name: 'timeWindow', title: 'Time window, in seconds', sizes: [100, 100_000], unit: 'ns' },
  { name: 'bulkhead', title: 'Waiters in a bulkhead', sizes: [10, 100_000], unit: 'ns' },
  { name: 'chain', title: 'Waiters on a bare chain of promises', sizes: [10, 100_000], unit: 'ns' },
  { name: 'limiter', title: 'Waiters in a limiter (join and abort)', sizes: [10, 100_000], unit: 'ns' },
  { name: 'heap', title: 'Heap after so many calls through all five', sizes: [100_000, 10_000_000], unit: 'KiB' },
];

export function report(rounds) {
  const cases = ROWS.flatMap(({ name, sizes }) => sizes.map((size) => [name, String(size)]));
  const figure = interleaved(new URL('measure.js', import.meta.url), cases, Math.min(rounds, 3));
  printTable(
    'Growth',
    ['What grows', 'Small', 'Large', 'Large ÷ small'],
    ROWS.map(({ name, title, sizes, unit }) => {
      const figures = sizes.map((size) => figure(name, size));
      return [
        title,
        ...sizes.map((size, i) => `${whole(size)}: ${whole(figures[i])} ${unit}`),
        (figures[1] / figures[0]).toFixed(2),
      ];
    }),
  );
}
