// The built sample app, in a process of its own so that its heap can be measured.
import { NestFactory } from '@nestjs/core';
// By its path: under bench/, which has a package.json of its own, the package's name does not resolve.
import { ResilienceTestingModule } from '../../dist/esm/testing/public.js';
import { AppModule } from '../../sample-app/dist/app.module.js';

const [castUrl, policies] = process.argv.slice(2);

// The quota is lifted: it would turn most of this load away even from a healthy service.
const env = { RESILIENCE_RATELIMITER_INSTANCES_CAST_LIMITFORPERIOD: '1000000' };
const root = AppModule.register({ castUrl, resilience: { env } });
if (policies === 'off') root.imports.push(ResilienceTestingModule.forRoot({ policies: false }));

const app = await NestFactory.create(root, { logger: ['error', 'fatal'] });
await app.listen(0, '127.0.0.1');

process.on('message', () => {
  globalThis.gc();
  // The second collection frees what the first one's finalizers released.
  setTimeout(() => {
    globalThis.gc();
    process.send(process.memoryUsage().heapUsed);
  }, 200);
});
process.on('disconnect', () => process.exit());
process.send(await app.getUrl());
