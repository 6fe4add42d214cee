import { expect, it } from '@jest/globals';
import { ResilienceShutdownError, Retryable, RetryRegistry } from 'nestjs-seawall';
import { Retry } from 'nestjs-seawall/core';
import { boot } from '../support/boot.js';

class Client {
  @Retryable('client')
  async get() {
    throw new Error('down');
  }
}

it('closing the application ends the waits of an instance that was given to replace()', async () => {
  const { app, clock } = await boot([Client]);
  app.get(RetryRegistry).replace('client', new Retry('client', { waitDuration: '1h' }, { clock }));
  const outcome = app
    .get(Client)
    .get()
    .catch((error) => error);
  await clock.advance(1000);
  expect(clock.pendingTimers).toBe(1);

  await app.close();

  expect(clock.pendingTimers).toBe(0);
  expect(await outcome).toBeInstanceOf(ResilienceShutdownError);
});
