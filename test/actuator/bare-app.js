// An application with none of the optional peers. Arguments: the build to load, the actuator's options as JSON,
// and `indicator` to ask the health indicator instead of the endpoints.
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { NestFactory } from '@nestjs/core';

const [build, options, indicator] = process.argv.slice(2);
const { CircuitBreakerRegistry, ResilienceModule } = await import(`./dist/${build}/nestjs/public.js`);
const { ResilienceActuatorModule, ResilienceHealthIndicator } = await import(`./dist/${build}/actuator/public.js`);

const imports = [
  ResilienceModule.forRoot({ file: [], env: {} }),
  ResilienceActuatorModule.forRoot(JSON.parse(options)),
];
const settings = { logger: false, abortOnError: false };
const app = await NestFactory.create({ module: class AppModule {}, imports }, new FastifyAdapter(), settings);
await app.listen(0, '127.0.0.1');
if (indicator) {
  const breaker = app.get(CircuitBreakerRegistry).circuitBreaker('pay', { allowHealthIndicatorToFail: true });
  for (const state of ['CLOSED', 'OPEN']) {
    breaker.transitionTo(state);
    try {
      console.log('returned', app.get(ResilienceHealthIndicator).isHealthy().resilience.status);
    } catch ({ isHealthCheckError, causes }) {
      console.log('threw', isHealthCheckError, causes.resilience.status);
    }
  }
} else {
  for (const path of ['health', 'dashboard', 'dashboard/main.js', 'dashboard/feed']) {
    console.log(path, (await fetch(`${await app.getUrl()}/actuator/${path}`)).status);
  }
}
await app.close();
