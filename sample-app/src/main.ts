import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';

const app = await NestFactory.create(AppModule.register({ castUrl: process.env.CAST_URL }), {
  logger: ['warn', 'error', 'fatal'],
});
app.enableShutdownHooks();
await app.listen(Number(process.env.PORT || 3000), process.env.HOST || '127.0.0.1');
// From here on, so that the log has the breaker's changes of state but not the long list of routes.
app.useLogger(['log', 'warn', 'error', 'fatal']);

const url = await app.getUrl();
console.log(`
The film catalogue is at ${url}
Its dashboard is at      ${url}/actuator/dashboard

Open the first in a browser to break the cast service with a button. Or in another terminal:

  curl ${url}/films/metropolis
  curl -X POST ${url}/cast/mode/down    # or healthy, flaky, laggy, slow, overloaded
  curl -X POST ${url}/settings/adaptive # or fixed, hedged
  curl -X POST ${url}/traffic/on        # five calls a second; watch this log
`);
