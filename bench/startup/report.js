import { interleaved } from '../harness/rounds.js';
import { printTable, whole } from '../harness/table.js';

const COMPARISONS = [
  ['1,000 methods with three decorators each ÷ undecorated', 'measure.js', 'guarded', 'plain'],
  ['Importing the root entry point after Nest ÷ importing Nest', 'imports.js', 'seawall', 'nest'],
];

export function report(rounds) {
  const rows = COMPARISONS.map(([title, script, a, b]) => {
    const ms = interleaved(new URL(script, import.meta.url), [[a], [b]], rounds);
    return [title, `${whole(ms(a))} ÷ ${whole(ms(b))}`, (ms(a) / ms(b)).toFixed(2)];
  });
  printTable('Start-up', ['Case', 'Milliseconds', 'Ratio'], rows);
}
