// An application to bundle. Its argument is the actuator's options, as JSON. It asks itself for a few pages, and ends.
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { CircuitBreakerRegistry, ResilienceModule } from 'nestjs-seawall';
import { ResilienceActuatorModule } from 'nestjs-seawall/actuator';

async function main(options) {
  const measured = [];
  const instrument = (name) => ({ addCallback() {}, removeCallback() {}, record: () => measured.push(name) });
  const meter = { createObservableCounter: instrument, createObservableGauge: instrument, createHistogram: instrument };
  const openTelemetry = options.openTelemetry && { meterProvider: { getMeter: () => meter } };
  const imports = [
    ResilienceModule.forRoot({ file: [], env: {} }),
    ResilienceActuatorModule.forRoot({ public: true, ...options, openTelemetry }),
  ];
  const settings = { logger: false, abortOnError: false };
  const app = await NestFactory.create({ module: class AppModule {}, imports }, new ExpressAdapter(), settings);
  await app.listen(0, '127.0.0.1');
  app.get(CircuitBreakerRegistry).circuitBreaker('pay').onSuccess(1);
  const pages = {};
  for (const path of ['dashboard', 'dashboard/main.js', 'dashboard/page.css', 'health', 'prometheus']) {
    const response = await fetch(`${await app.getUrl()}/actuator/${path}`);
    pages[path] = `${response.status} ${await response.text()}`;
  }
  console.log(JSON.stringify({ pages, measured }));
  await app.close();
}

main(JSON.parse(process.argv[2])).catch((error) => {
  console.error(error.message);
  process.exit(1);
});
