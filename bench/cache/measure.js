// Prints the nanoseconds that one call takes. Usage: node measure.js seawall|cache-manager hit|miss
import assert from 'node:assert/strict';
import { createCache } from 'cache-manager7';
import { Cached, guarded } from '../harness/seawall.js';
import { oneAfterAnother, timeCalls } from '../harness/time-calls.js';

const KEYS = 500;
const [library, outcome] = process.argv.slice(2);

let runs = 0;
async function work(id) {
  runs++;
  return { id };
}

const libraries = {
  seawall: () => guarded(work, [Cached({ ttl: '1h' })]),
  'cache-manager': () => {
    const cache = createCache({ ttl: 3_600_000 });
    return (id) => cache.wrap(`film:${id}`, () => work(id));
  },
};

const cached = await libraries[library]();
let unseen = KEYS;
const ns = await timeCalls(oneAfterAnother(outcome === 'hit' ? (i) => cached(i % KEYS) : () => cached(unseen++)));
assert.equal(runs, outcome === 'hit' ? KEYS : unseen - KEYS);
console.log(ns);
process.exit();
