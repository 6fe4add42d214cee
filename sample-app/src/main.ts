import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';

const app = await NestFactory.create(AppModule.register({ castUrl: process.env.CAST_URL }), {
  logger: ['log', 'warn', 'error', 'fatal'],
});
app.enableShutdownHooks();
await app.listen(Number(process.env.PORT || 3000), process.env.HOST || '127.0.0.1');

const url = await app.getUrl();
console.log(`
The film catalogue is at ${url}

Open it in a browser to break the cast service with a button. Or in another terminal:

  curl ${url}/films/metropolis
  curl -X POST ${url}/cast/mode/down    # or healthy, flaky, slow
  curl -X POST ${url}/traffic/on        # five calls a second; watch this log
`);
