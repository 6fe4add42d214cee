// One Express application with the same route twice: through a plain method, and through a guarded one.
import { Controller, Get, Param } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { classWith, moduleWith } from '../harness/nest-app.js';
import { resilienceModule, threePolicies } from '../harness/seawall.js';

const film = () => async () => ({ id: 1, title: 'Metropolis' });

// A parameter picks the method, so that neither has the advantage of being the router's first route.
const Films = classWith({
  plain: { fn: film(), decorators: [], parameters: [] },
  guarded: { fn: film(), decorators: threePolicies(), parameters: [] },
});
const Routes = classWith({
  get: {
    fn: (method) => films[method](),
    decorators: [Get(':method'), (target, key) => void Param('method')(target, key, 0)],
    parameters: [String],
  },
});
Controller()(Routes);

const metadata = { imports: [resilienceModule()], controllers: [Routes], providers: [Films] };
const app = await NestFactory.create(moduleWith(metadata), { logger: ['error'] });
const films = app.get(Films);
await app.listen(0, '127.0.0.1');
process.send(await app.getUrl());
process.on('disconnect', () => process.exit());
