import { createReadStream, createWriteStream } from 'node:fs';
import { rename } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { Unreadable } from 'nestjs-seawall/batch';

/** A line of the list, as yet unchecked. */
export interface FilmRow {
  id: number;
  title: string;
  year: unknown;
  kind: 'film' | 'trailer';
}

const ADJECTIVES = ['Silent', 'Last', 'Crimson', 'Distant', 'Broken', 'Northern', 'Hollow'];
const NOUNS = ['Harbour', 'Tide', 'Lighthouse', 'Crossing', 'Signal', 'Winter', 'Orchard', 'Ferry', 'Atlas'];

/** Every thousand lines have one that is cut off, one with no year, and one with the id of the line before. */
function* generatedLines(count: number): Generator<string> {
  for (let line = 1; line <= count; line++) {
    const row: FilmRow = {
      id: line % 1000 === 777 ? line - 1 : line,
      title: `The ${ADJECTIVES[line % ADJECTIVES.length]} ${NOUNS[line % NOUNS.length]}`,
      year: line % 1000 === 456 ? 'unknown' : 1950 + (line % 75),
      kind: line % 50 === 0 ? 'trailer' : 'film',
    };
    const text = JSON.stringify(row);
    yield `${line % 1000 === 123 ? text.slice(0, 20) : text}\n`;
  }
}

/** The file appears whole or not at all, so a stopped run leaves no half list to resume from. */
export async function generateFilmList(path: string, count: number): Promise<void> {
  await pipeline(generatedLines(count), createWriteStream(`${path}.part`));
  await rename(`${path}.part`, path);
}

async function* linesOf(path: string): AsyncGenerator<string> {
  const input = createReadStream(path);
  try {
    yield* createInterface({ input });
  } finally {
    input.destroy();
  }
}

export async function countLines(path: string): Promise<number> {
  const lines = linesOf(path);
  let count = 0;
  while (!(await lines.next()).done) count++;
  return count;
}

export async function* readFilmList(path: string): AsyncGenerator<FilmRow | Unreadable> {
  for await (const line of linesOf(path)) {
    try {
      yield JSON.parse(line) as FilmRow;
    } catch (error) {
      // Throwing would finish the generator, and the rest of the file with it.
      yield new Unreadable(error);
    }
  }
}
