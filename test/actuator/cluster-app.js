// Four workers whose breakers fail 30% of their calls, one of them with a breaker open. Prints prom-client's aggregate.
import cluster from 'node:cluster';
import { once } from 'node:events';
import { AggregatorRegistry, register } from 'prom-client';

const aggregate = new AggregatorRegistry();

if (cluster.isPrimary) {
  const workers = [1, 2, 3, 4].map(() => cluster.fork());
  await Promise.all(workers.map((worker) => once(worker, 'message')));
  console.log(await aggregate.clusterMetrics());
  cluster.disconnect();
} else {
  const { NestFactory } = await import('@nestjs/core');
  const { CircuitBreakerRegistry, ResilienceModule } = await import('nestjs-seawall');
  const { ResilienceActuatorModule } = await import('nestjs-seawall/actuator');
  const { id } = cluster.worker;
  const store = { available: id !== 2, adoptLogger() {}, async close() {} };
  const imports = [
    ResilienceModule.forRoot({ file: [], env: {}, store }),
    ResilienceActuatorModule.forRoot({ endpoints: false, prometheus: { registry: register } }),
  ];
  const app = await NestFactory.createApplicationContext({ module: class Root {}, imports }, { logger: false });
  const breakers = app.get(CircuitBreakerRegistry);
  const cast = breakers.circuitBreaker('cast', { slidingWindowSize: 10, minimumNumberOfCalls: 10 });
  for (let i = 0; i < 7; i++) cast.onSuccess(250 * id);
  for (let i = 0; i < 3; i++) cast.onError(1, new Error('down'));
  breakers.circuitBreaker('pay').transitionTo(id === 1 ? 'OPEN' : 'CLOSED');
  process.send('ready');
}
