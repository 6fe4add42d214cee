import { interleaved } from '../harness/rounds.js';
import { printTable, whole } from '../harness/table.js';

export function report(rounds) {
  const ms = interleaved(new URL('measure.js', import.meta.url), [['plain'], ['guarded']], rounds);
  printTable(
    'Start-up with 1,000 methods',
    ['Undecorated', 'Three decorators on each'],
    [[`${whole(ms('plain'))} ms`, `${whole(ms('guarded'))} ms`]],
  );
}
