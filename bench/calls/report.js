import { interleaved } from '../harness/rounds.js';
import { printTable, whole } from '../harness/table.js';
import { scenarios } from './scenarios.js';

const LIBRARIES = ['bare', 'seawall', 'cockatiel', 'cockatiel-tuned', 'opossum', 'p-retry', 'nestjs-resilience'];

/** Our time may be at most `limit` times that of the fastest of the peers. */
const TARGETS = [
  { scenario: 'three', peers: ['cockatiel'], limit: 0.1 },
  { scenario: 'three', peers: ['opossum'], limit: 1 },
  { scenario: 'signal', peers: ['cockatiel'], limit: 0.4 },
  { scenario: 'retry', peers: ['cockatiel'], limit: 0.8 },
  { scenario: 'breaker', peers: ['opossum'], limit: 0.5 },
  { scenario: 'breaker', peers: ['cockatiel'], limit: 1.3 },
  { scenario: 'refusal', peers: ['cockatiel', 'opossum'], limit: 1 },
];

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
  printTable(
    'Targets',
    ['Case', 'Against', 'Target', 'Measured', 'Met'],
    TARGETS.map(({ scenario, peers, limit }) => {
      const ratio = ns('seawall', scenario) / Math.min(...peers.map((peer) => ns(peer, scenario)));
      return [
        scenarios[scenario].title,
        peers.join(' and '),
        `≤ ${limit}`,
        ratio.toFixed(2),
        ratio <= limit ? 'yes' : '**no**',
      ];
    }),
  );
}
