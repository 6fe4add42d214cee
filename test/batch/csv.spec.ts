import { createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { afterAll, describe, expect, it } from '@jest/globals';
import { parse } from 'csv-parse';
import { Unreadable } from 'nestjs-seawall/batch';
import { range, setUp } from './step.js';

const folder = mkdtempSync(join(tmpdir(), 'seawall-csv-'));
const path = join(folder, 'films.csv');
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const BAD_ROW = ['CSV_RECORD_INCONSISTENT_COLUMNS', 'INVALID_OPENING_QUOTE'];

/** The recipe of docs/batch.md, on ten rows of which some are replaced. */
function csvWith(replaced, highWaterMark?) {
  writeFileSync(path, ['id,title', ...range(10).map((id) => replaced[id] ?? `${id},"Film, ${id}"`)].join('\n'));
  let badLine;
  const parser = parse({
    columns: true,
    skip_records_with_error: true,
    on_skip(error) {
      const again = error && BAD_ROW.includes(error.code) && error.lines === badLine;
      if (!again) parser.push(new Unreadable(error));
      badLine = error?.lines;
    },
  });
  return {
    reader: pipeline(createReadStream(path, { highWaterMark }), parser, () => undefined),
    processor: (row) => Number(row.id),
    skipFor: BAD_ROW,
  };
}

describe('a csv-parse stream', () => {
  it.each([3, 65_536])('has each bad row skipped once and in its place, read %i bytes at a time', async (bytes) => {
    const { run, written, skips } = setUp();
    await run(csvWith({ 0: '0', 3: '3,a,b', 4: '4,a"b"c', 5: '5,a"b,c', 9: '9' }, bytes));
    expect(written()).toEqual([1, 2, 6, 7, 8]);
    expect(skips).toEqual(['read 0', 'read 3', 'read 4', 'read 5', 'read 9']);
  });

  it.each(['7,"open', '7,"closed"early'])('stops at %s, and resumes once that is corrected', async (row) => {
    const { run, checkpoint, written, skips } = setUp();
    await expect(run({ ...csvWith({ 1: '1', 7: row }), checkpoint })).rejects.toThrow(/quote/i);
    await run({ ...csvWith({ 1: '1' }), checkpoint });
    expect([written(), skips]).toEqual([[0, ...range(8, 2)], ['read 1']]);
  });
});
