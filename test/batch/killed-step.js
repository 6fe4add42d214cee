// Runs a step from the built package, and dies the nth time that it comes to the named point.
// Usage: node killed-step.js <database> [<point> <n>]
import { runChunkStep } from 'nestjs-seawall/batch';
import { openDatabase } from './database.js';

const [path, fatalPoint, times] = process.argv.slice(2);
const { writer, skipWriter, transaction, checkpoint } = openDatabase(path);

let left = Number(times);
function at(point) {
  if (point === fatalPoint && --left === 0) process.kill(process.pid, 'SIGKILL');
}

const counts = await runChunkStep({
  reader: Array(1000).keys(),
  chunkSize: 20,
  writer(items) {
    for (const item of items) {
      if (item % 50 === 7) throw new RangeError('bad item');
      writer([item]);
      at(items.length === 1 ? 'scan' : 'write');
    }
  },
  skipFor: [RangeError],
  skipLimit: 20,
  skipWriter: (skips) => (skipWriter(skips), at('storeSkips')),
  checkpoint: { load: checkpoint.load, save: (state) => (checkpoint.save(state), at('save')) },
  transaction: (work) => transaction(work).then(() => at('afterCommit')),
});
console.log(JSON.stringify(counts));
