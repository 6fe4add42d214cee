// Run by the application's own Jest.
import { Test } from '@nestjs/testing';
import { CircuitBreakerRegistry } from 'nestjs-seawall';
import { CircuitBreaker } from 'nestjs-seawall/core';
import { ResilienceTestingModule } from 'nestjs-seawall/testing';
import { AppModule } from './app.module.js';
import { QuotesService } from './quotes.service.js';

it('retries as application.yml says, then recovers', async () => {
  const imports = [AppModule, ResilienceTestingModule.forRoot({ waits: false })];
  const app = await (await Test.createTestingModule({ imports }).compile()).init();
  expect(await app.get(QuotesService).quote('ABC')).toBe('ABC: attempt 4, with a signal');
  expect(await app.get(QuotesService).quote('ABC')).toBe('ABC: CALL_NOT_PERMITTED');
  expect(app.get(CircuitBreakerRegistry).circuitBreaker('quotes')).toBeInstanceOf(CircuitBreaker);
  await app.close();
}, 60_000);
