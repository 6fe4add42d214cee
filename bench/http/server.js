// An Express route that keeps switching between methods, and counts the requests that it serves with each.
import { Controller, Get } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { classWith, moduleWith } from '../harness/nest-app.js';
import { resilienceModule, threePolicies } from '../harness/seawall.js';

const SLICE_MS = 25;

const method = (decorators) => ({ fn: async () => ({ id: 1, title: 'Metropolis' }), decorators, parameters: [] });
// `control` is the same as `plain`, so their difference is the noise.
const methods = { plain: method([]), control: method([]), guarded: method(threePolicies()) };
const names = Object.keys(methods);
const Films = classWith(methods);

let totals;
let slice = { name: 'plain', start: 0, requests: 0 };
const startCounting = () => (totals = Object.fromEntries(names.map((name) => [name, { ms: 0, requests: 0 }])));

function get() {
  const now = performance.now();
  if (now - slice.start >= SLICE_MS) {
    // A slice that spans a pause in the load says nothing.
    if (now - slice.start < 2 * SLICE_MS) {
      totals[slice.name].ms += now - slice.start;
      totals[slice.name].requests += slice.requests;
    }
    slice = { name: names[Math.floor(Math.random() * names.length)], start: now, requests: 0 };
  }
  slice.requests++;
  return films[slice.name]();
}

const Routes = classWith({ get: { fn: get, decorators: [Get()], parameters: [] } });
Controller()(Routes);

const metadata = { imports: [resilienceModule()], controllers: [Routes], providers: [Films] };
const app = await NestFactory.create(moduleWith(metadata), { logger: ['error'] });
const films = app.get(Films);
startCounting();
await app.listen(0, '127.0.0.1');
process.send(await app.getUrl());
process.on('message', () => {
  process.send(Object.fromEntries(names.map((name) => [name, (1000 * totals[name].requests) / totals[name].ms])));
  startCounting();
});
process.on('disconnect', () => process.exit());
