import { interleaved } from '../harness/rounds.js';
import { printTable, whole } from '../harness/table.js';

const LIBRARIES = ['seawall', 'cache-manager'];
const OUTCOMES = { hit: 'A fresh hit, among 500 keys', miss: 'A miss' };

export function report(rounds) {
  const cases = Object.keys(OUTCOMES).flatMap((outcome) => LIBRARIES.map((library) => [library, outcome]));
  const ns = interleaved(new URL('measure.js', import.meta.url), cases, rounds);
  printTable(
    'Nanoseconds a cached call, in memory',
    ['Case', '`@Cached`', "cache-manager's `wrap`", 'Ratio'],
    Object.entries(OUTCOMES).map(([outcome, title]) => {
      const [ours, theirs] = LIBRARIES.map((library) => ns(library, outcome));
      return [title, whole(ours), whole(theirs), (ours / theirs).toFixed(2)];
    }),
  );
}
