import { expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { RateLimiter, Retryable, TimeLimiter } from 'nestjs-seawall';
import { boot } from '../support/boot.js';
import { hang, rejectionOf, watch } from '../support/watched-calls.js';

@Injectable()
class Printer {
  @Retryable({ maxAttempts: 2 })
  @TimeLimiter({ name: 'printer', timeoutDuration: (pages: number) => pages * 100 })
  async print(_pages: number): Promise<void> {
    await hang();
  }

  @RateLimiter({ name: 'printer', timeoutDuration: 0 })
  async echo(status: number): Promise<number> {
    return status;
  }
}

const printerWith = (key, options) => ({ [key]: { instances: { printer: options } } });

it("a timeout follows the method's arguments, and has the caller's frames if the configuration asks", async () => {
  const config = printerWith('timelimiter', { 'writable-stack-trace-enabled': 'true' });
  const { app, clock } = await boot([Printer], { config });
  const placeOrder = () => app.get(Printer).print(7);
  const call = watch(placeOrder());
  await clock.advance(10_000);
  expect(call.error).toMatchObject({ timeoutMs: 700, stack: expect.stringMatching(/\n\s+at placeOrder /) });
});

it('the configuration names the predicate that drains a rate limiter', async () => {
  const config = printerWith('ratelimiter', { 'drain-permissions-on-result': 'com.shop.Throttled' });
  const { app } = await boot([Printer], { config, predicates: { Throttled: ({ result }) => result === 429 } });
  const printer = app.get(Printer);
  expect([await printer.echo(200), await printer.echo(429)]).toEqual([200, 429]);
  expect(await rejectionOf(printer.echo(200))).toMatchObject({ code: 'REQUEST_NOT_PERMITTED' });
});
