import { quote } from '../../core/index.js';
import type { Rehearsal } from '../rehearsal/rehearse.js';
import { CONTENDERS, LABELS, type OutageResult } from '../rehearsal/results.js';
import { COLUMNS, factsOf, STOPPED, warningsOf } from './wording.js';

const WIDTH = 79;
const LABEL_WIDTH = 15;
const CELL_WIDTH = 12;

function wrapped(text: string, lead = ''): string {
  const lines = [lead];
  for (const word of text.split(' ')) {
    const line = lines.at(-1)!;
    if (line.length === lead.length) lines[lines.length - 1] = line + word;
    else if (line.length + 1 + word.length <= WIDTH) lines[lines.length - 1] = `${line} ${word}`;
    else lines.push(' '.repeat(lead.length) + word);
  }
  return lines.join('\n');
}

const cellsOf = (cells: readonly string[]): string => cells.map((cell) => ` ${cell}`.padStart(CELL_WIDTH)).join('');

function rowsOf(result: OutageResult): string[] {
  const rows = CONTENDERS.map((contender) => {
    const scores = result[contender];
    const cells = scores ? cellsOf(COLUMNS.map((column) => column.text(scores, result.outage))) : `      ${STOPPED}`;
    return `  ${LABELS[contender]}`.padEnd(LABEL_WIDTH) + cells;
  });
  return [result.outage.name, ...rows];
}

/** The heading is repeated, so that it is on the screen wherever the table is. */
const OUTAGES_PER_HEADING = 5;

/** The report for a terminal of 80 columns. The finding comes last, where the eye lands. */
export function textReport(rehearsal: Rehearsal): string {
  const heading = ' '.repeat(LABEL_WIDTH) + cellsOf(COLUMNS.map(({ title }) => title));
  const warnings = warningsOf(rehearsal);
  return [
    `Outages for ${quote(rehearsal.settings.name)}`,
    ...factsOf(rehearsal).map(([name, value]) => wrapped(value, `${name}:`.padEnd(10))),
    ...rehearsal.results.flatMap((result, index) => [
      ...(index % OUTAGES_PER_HEADING === 0 ? ['', heading] : []),
      ...rowsOf(result),
    ]),
    '',
    ...COLUMNS.map(({ title, meaning }) => wrapped(meaning, `${title}:`.padEnd(10))),
    '',
    ...(warnings.length > 0 ? [...warnings.map((warning) => wrapped(warning, 'warning: ')), ''] : []),
    'Assumed:',
    ...rehearsal.assumptions.map((assumption) => wrapped(assumption, '  - ')),
    '',
    wrapped(rehearsal.comparisonText),
    '',
    wrapped(`${rehearsal.finding ? 'Worst finding: ' : ''}${rehearsal.findingText}`),
  ].join('\n');
}
