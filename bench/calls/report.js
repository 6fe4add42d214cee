import { interleaved } from '../harness/rounds.js';
import { printTable, whole } from '../harness/table.js';
import { scenarios } from './scenarios.js';

const LIBRARIES = ['bare', 'seawall', 'cockatiel', 'cockatiel-tuned', 'opossum', 'p-retry', 'nestjs-resilience'];

export async function report(rounds) {
  const cases = [];
  for (const [name, { setUp = name }] of Object.entries(scenarios)) {
    for (const library of LIBRARIES)
      if (setUp in (await import(`./libraries/${library}.js`))) cases.push([library, name]);
  }
  const ns = interleaved(new URL('measure.js', import.meta.url), cases, rounds);

  printTable(
    'Nanoseconds a call',
    ['Case', ...LIBRARIES],
    Object.entries(scenarios).map(([name, { title }]) => [
      title,
      ...LIBRARIES.map((library) => whole(ns(library, name))),
    ]),
  );
}
