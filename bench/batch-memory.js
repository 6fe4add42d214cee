// Checks that a chunk step's memory does not grow with its input. Each size runs in a process of its own, with
// retries, replays, scans, skips, a checkpoint, listeners and a signal all in play.
// Usage: npm run build && node bench/batch-memory.js
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { runChunkStep, Unreadable } from '../dist/esm/batch/public.js';

const SIZES = [100_000, 1_000_000];
const SAMPLES = 20;
/** Keeping as little as two bytes for each item would exceed this. */
const MOST_GROWTH_MB = 1;

class BadItem extends Error {}
class Glitch extends Error {}

async function* records(count) {
  for (let id = 0; id < count; id++) {
    yield id % 1000 === 1 ? new Unreadable(new BadItem()) : { id, title: `Film ${id}` };
  }
}

async function measure(size) {
  let [saved, writes, liveBytes, nextSample] = [null, 0, 0, 0];
  const startedAt = performance.now();
  const counts = await runChunkStep({
    reader: records(size),
    processor(film) {
      if (film.id % 1000 === 300) throw new BadItem();
      return film.id % 10 === 9 ? null : { ...film, title: film.title.toUpperCase() };
    },
    async writer(films) {
      if (++writes % 50 === 0) throw new Glitch();
      if (films.some((film) => film.id % 1000 === 600)) throw new BadItem();
    },
    transaction: (work) => work({}),
    checkpoint: { load: () => JSON.parse(saved), save: (checkpoint) => (saved = JSON.stringify(checkpoint)) },
    retry: { waitDuration: 0, retryFor: [Glitch] },
    skipFor: [BadItem],
    skipLimit: 'unlimited',
    signal: new AbortController().signal,
    listeners: {
      onProgress({ position }) {
        if (position < nextSample) return;
        nextSample += size / SAMPLES;
        globalThis.gc();
        liveBytes = Math.max(liveBytes, process.memoryUsage().heapUsed);
      },
    },
  });
  return {
    items: counts.read + counts.readSkips,
    skips: counts.readSkips + counts.processSkips + counts.writeSkips,
    rollbacks: counts.rollbacks,
    liveHeapMb: Number((liveBytes / 2 ** 20).toFixed(2)),
    peakRssMb: Math.round(process.resourceUsage().maxRSS / 1024),
    ms: Math.round(performance.now() - startedAt),
  };
}

if (process.argv[2]) {
  console.log(JSON.stringify(await measure(Number(process.argv[2]))));
} else {
  const script = fileURLToPath(import.meta.url);
  const rows = SIZES.map((size) => JSON.parse(execFileSync(process.execPath, ['--expose-gc', script, String(size)])));
  console.table(rows);
  const growth = rows.at(-1).liveHeapMb - rows[0].liveHeapMb;
  console.log(`The live heap grew by ${growth.toFixed(2)} MB; at most ${MOST_GROWTH_MB} MB counts as flat.`);
  process.exitCode = growth > MOST_GROWTH_MB ? 1 : 0;
}
