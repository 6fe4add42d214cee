import { describe, expect, it } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ResilienceActuatorModule } from 'nestjs-seawall/actuator';
import { everyone, fail, PLATFORMS, serve } from './serve.js';

@Injectable()
class Tokens {
  readonly valid = 'open sesame';
}

@Module({ providers: [Tokens], exports: [Tokens] })
class AuthModule {}

@Injectable()
class TokenGuard {
  constructor(private readonly tokens: Tokens) {}

  canActivate(context) {
    return context.switchToHttp().getRequest().headers['x-token'] === this.tokens.valid;
  }
}

const guarded = { guards: [TokenGuard], imports: [AuthModule] };
const token = { 'x-token': 'open sesame' };
const config = { circuitBreaker: { instances: { cast: {} } } };
const forceOpen = { updateState: 'FORCE_OPEN' };

describe('the options', () => {
  it.each([undefined, {}, { guards: [] }, { public: false }, { public: 'false' }])(
    'are refused as %j, which says nothing of who may read',
    (options) => {
      expect(() => ResilienceActuatorModule.forRoot(options)).toThrow(/give guards: \[YourGuard\], or public: true/);
    },
  );

  it.each([
    [{ guards: TokenGuard }, /guards: expected a list of guard classes or instances/],
    [{ guards: [undefined] }, /guards: expected a list of guard classes or instances/],
    [{ prometheus: { registry: {} } }, /prometheus.registry: expected a prom-client Registry/],
    [{ prometheus: { buckets: [2, 1] } }, /prometheus.buckets: expected an ascending list/],
    [{ endpoints: false, prometheus: true }, /nothing would serve the metrics/],
  ])('are refused with the cause: case %#', (options, message) => {
    expect(() => ResilienceActuatorModule.forRoot({ public: true, ...options })).toThrow(message);
  });

  it('serve nothing with endpoints: false', async () => {
    const { request } = await serve({ actuator: { endpoints: false } });

    expect((await request('health')).status).toBe(404);
  });

  it('need ResilienceModule, and say so', async () => {
    const module = Test.createTestingModule({ imports: [ResilienceActuatorModule.forRoot({ public: true })] });

    await expect(module.compile()).rejects.toThrow(/import ResilienceModule.forRoot\(\)/);
  });
});

describe.each(PLATFORMS)('on %s', (platform) => {
  it('guards stand before every endpoint', async () => {
    const { request, post, breakers } = await serve({ platform, config, actuator: guarded });
    const paths = ['circuitbreakers', 'retryevents', 'streamcircuitbreakerevents', 'health', 'metrics', 'prometheus'];

    for (const path of [...paths, 'dashboard', 'dashboard/main.js', 'dashboard/feed']) {
      expect([path, (await request(path)).status]).toEqual([path, 403]);
    }
    expect((await post('circuitbreakers/cast', forceOpen)).status).toBe(403);
    expect(breakers.find('cast').state).toBe('CLOSED');
    expect((await request('circuitbreakers', { headers: token })).status).toBe(200);
  });

  it('a public actuator is read-only', async () => {
    const { post, breakers } = await serve({ platform, config });

    const response = await post('circuitbreakers/cast', forceOpen);

    expect(await response.json()).toMatchObject({ statusCode: 403, message: expect.stringMatching(/needs guards/) });
    expect(breakers.find('cast').state).toBe('CLOSED');
  });

  it('with public and guards, anyone reads and the guards decide on changes', async () => {
    const { get, post } = await serve({ platform, config, actuator: { ...guarded, public: true } });

    expect((await post('circuitbreakers/cast', forceOpen)).status).toBe(403);
    expect((await post('circuitbreakers/cast', forceOpen, token)).status).toBe(200);
    expect((await get('circuitbreakers')).circuitBreakers.cast.state).toBe('FORCED_OPEN');
  });

  it('updateState forces, disables, closes and resets a breaker', async () => {
    const { post, breakers } = await serve({ platform, config, actuator: { guards: [everyone] } });
    const update = async (updateState) => (await post('circuitbreakers/cast', { updateState })).json();

    expect(await update('FORCE_OPEN')).toEqual({
      circuitBreakerName: 'cast',
      currentState: 'FORCED_OPEN',
      message: "CircuitBreaker 'cast' is now FORCED_OPEN",
    });
    expect((await update('DISABLE')).currentState).toBe('DISABLED');
    expect((await update('close')).currentState).toBe('CLOSED');
    const part = breakers.find('cast').forKey('a');
    part.transitionTo('OPEN');
    await update('CLOSE');
    expect(part.state).toBe('CLOSED');
    await fail(part);
    await update('RESET');
    expect(breakers.find('cast').keyCount).toBe(0);
  });

  it('an unknown name is 404 and creates nothing, and an unknown state is 400', async () => {
    const { post, breakers } = await serve({ platform, config, actuator: { guards: [everyone] } });

    expect((await post('circuitbreakers/nobody', forceOpen)).status).toBe(404);
    expect(breakers.find('nobody')).toBeUndefined();
    expect(await (await post('circuitbreakers/cast', { updateState: 'OPEN' })).json()).toMatchObject({
      statusCode: 400,
      message: "updateState must be one of CLOSE, FORCE_OPEN, DISABLE, RESET, but got 'OPEN'",
    });
  });

  it("neither a form nor another site's script changes a state", async () => {
    const { request, post, breakers } = await serve({ platform, config, actuator: { guards: [everyone] } });
    const submit = (body) => request('circuitbreakers/cast', { method: 'POST', body });

    expect((await submit(new URLSearchParams(forceOpen))).status).toBe(415);
    expect((await submit(JSON.stringify(forceOpen))).status).toBe(415);
    expect((await post('circuitbreakers/cast', forceOpen, { 'sec-fetch-site': 'cross-site' })).status).toBe(403);
    expect(breakers.find('cast').state).toBe('CLOSED');
  });
});
