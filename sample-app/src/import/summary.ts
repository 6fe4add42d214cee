import type { StepCounts } from 'nestjs-seawall/batch';
import type { FilmDatabase } from './film-database.js';

const MOST_LISTED = 20;

export const skipsIn = (counts: StepCounts): number => counts.readSkips + counts.processSkips + counts.writeSkips;

/** The skips come from the database, so those of earlier runs are there too. */
export function summaryOf(counts: StepCounts, database: FilmDatabase): string {
  const skips = skipsIn(counts);
  const lines = [
    `Imported ${counts.written} films and left out ${counts.filtered} trailers, ` +
      `in ${counts.commits} commits and ${counts.rollbacks} rollbacks.`,
    `Skipped ${skips} lines: ${counts.readSkips} unreadable, ${counts.processSkips} invalid, ` +
      `${counts.writeSkips} refused by the database.`,
  ];
  for (const { line, phase, reason } of database.skippedLines(MOST_LISTED)) {
    lines.push(`  line ${String(line).padEnd(6)} ${phase.padEnd(8)} ${reason}`);
  }
  if (skips > MOST_LISTED) lines.push(`  … and ${skips - MOST_LISTED} more, in the table "skipped"`);
  return lines.join('\n');
}
