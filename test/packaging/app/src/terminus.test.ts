// Run by the Jest of an application that has @nestjs/terminus.
import { Controller, Get } from '@nestjs/common';
import { HealthCheck, HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { Test } from '@nestjs/testing';
import { CircuitBreakerRegistry, ResilienceModule } from 'nestjs-seawall';
import { ResilienceActuatorModule, ResilienceHealthIndicator } from 'nestjs-seawall/actuator';

@Controller('ready')
class ReadyController {
  constructor(
    private readonly health: HealthCheckService,
    private readonly resilience: ResilienceHealthIndicator,
  ) {}

  @Get()
  @HealthCheck()
  check() {
    return this.health.check([() => this.resilience.isHealthy()]);
  }
}

it('fails the readiness check while a breaker is open', async () => {
  const quotes = { registerHealthIndicator: true, allowHealthIndicatorToFail: true };
  const imports = [
    TerminusModule.forRoot({ logger: false }),
    ResilienceModule.forRoot({ file: [], env: {}, config: { circuitBreaker: { instances: { quotes } } } }),
    ResilienceActuatorModule.forRoot({ endpoints: false }),
  ];
  const module = await Test.createTestingModule({ imports, controllers: [ReadyController] }).compile();
  const app = module.createNestApplication();
  await app.listen(0, '127.0.0.1');
  const ready = async () => {
    const response = await fetch(`${await app.getUrl()}/ready`);
    return [response.status, await response.json()];
  };

  try {
    expect(await ready()).toMatchObject([200, { info: { resilience: { status: 'up' } } }]);
    app.get(CircuitBreakerRegistry).circuitBreaker('quotes').transitionTo('OPEN');
    expect(await ready()).toMatchObject([503, { error: { resilience: { status: 'down' } } }]);
  } finally {
    await app.close();
  }
}, 60_000);
