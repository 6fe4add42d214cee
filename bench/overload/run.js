// Tries Adaptive on real sockets and servers, and exits with 1 if it fails a trial.
// Usage: npm run soak:overload -- [trial …] [contender …]
// The trials are workers, pool, tenant and quota. Naming contenders plays `workers` with only those.
import { cpus, loadavg } from 'node:os';
import { contenders } from './contenders.js';
import { playLostWorkers } from './lost-workers.js';
import { playTrials, trials } from './no-harm.js';
import { pathOf } from './servers.js';

function refuse(message) {
  console.error(message);
  process.exit(2);
}

const [allTrials, allContenders] = [['workers', ...Object.keys(trials)], Object.keys(contenders)];
const names = process.argv.length > 2 ? process.argv.slice(2) : allTrials;
if (!names.every((name) => allTrials.includes(name) || allContenders.includes(name))) {
  refuse(`The trials are: ${allTrials.join('; ')}.\nThe contenders in "workers" are: ${allContenders.join('; ')}.`);
}
const chosenTrials = Object.keys(trials).filter((name) => names.includes(name));
const chosenContenders = names.filter((name) => allContenders.includes(name));
try {
  for (const name of chosenTrials) pathOf(trials[name].program);
} catch (error) {
  refuse(error.message);
}

const held = [];
if (chosenContenders.length > 0) held.push(await playLostWorkers(chosenContenders));
else if (names.includes('workers')) held.push(await playLostWorkers(allContenders));
if (chosenTrials.length > 0) held.push(await playTrials(chosenTrials));
console.log(
  `\nNode ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, load average ${loadavg()[1].toFixed(1)}`,
);
process.exit(held.every(Boolean) ? 0 : 1);
