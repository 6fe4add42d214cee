import { describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Injectable, Module, Scope, SetMetadata, UseGuards, UseInterceptors } from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, Reflector, RouterModule } from '@nestjs/core';
import { ResilienceActuatorModule } from 'nestjs-seawall/actuator';
import { finalize, map, of, tap, timeout } from 'rxjs';
import { everyone, fail, messagesOf, PLATFORMS, serve, TOUCHY } from './serve.js';

const config = { circuitBreaker: { instances: { cast: { ...TOUCHY, registerHealthIndicator: true } } } };
const forceOpen = { updateState: 'FORCE_OPEN' };
const setHeader = (context) => () => context.switchToHttp().getResponse().header('x-took', '1');

const INTERCEPTORS = {
  'reads data.message': (_, next) => next.handle().pipe(map((data) => ({ message: data.message }))),
  'sets a header after the handler': (context, next) => next.handle().pipe(tap(setHeader(context))),
  'sets a header when it ends': (context, next) => next.handle().pipe(finalize(setHeader(context))),
  'limits the time': (_, next) => next.handle().pipe(timeout(0)),
  'answers from a cache': () => of({ cached: true }),
};

const Roles = (...roles) => SetMetadata('roles', roles);

/** As in Nest's manual, it passes a route that has no roles. */
function rolesGuard(holders) {
  @Injectable()
  class RolesGuard {
    constructor(private readonly reflector: Reflector) {}

    canActivate(context) {
      const roles = this.reflector.getAllAndOverride('roles', holders(context));
      return !roles || roles.includes(context.switchToHttp().getRequest().headers['x-role']);
    }
  }
  return RolesGuard;
}

const RolesGuard = rolesGuard((context) => [context.getHandler(), context.getClass()]);
const decorators = { read: [Roles('ops', 'admin')], control: [Roles('admin')] };

describe.each(PLATFORMS)('on %s', (platform) => {
  it.each(Object.keys(INTERCEPTORS))('a global interceptor that %s has no effect', async (name) => {
    const error = jest.fn();
    const { get, post, request, breakers, clock } = await serve({
      platform,
      config,
      actuator: { guards: [everyone] },
      setUp: (app) =>
        app.useGlobalInterceptors({ intercept: INTERCEPTORS[name] }).useLogger({ log() {}, warn() {}, error }),
    });
    const feed = messagesOf(await request('dashboard/feed'));
    const stream = messagesOf(await request('streamcircuitbreakerevents'));
    const next = async (messages) => (await messages.next()).value;

    expect((await get('health')).status).toBe('UP');
    await fail(breakers.find('cast'));
    await clock.advance(1000);

    expect([(await next(stream)).event, (await next(stream)).event]).toEqual(['ping', 'ERROR']);
    expect([(await next(feed)).data.time, (await next(feed)).data.time]).toEqual([0, 1000]);
    expect((await post('circuitbreakers/cast', forceOpen)).status).toBe(200);
    expect((await request('retryevents/nobody')).status).toBe(404);
    expect(error.mock.calls).toEqual([]);
  });

  it('request-scoped global guards apply, and request-scoped interceptors do not', async () => {
    const scoped = (provide, useFactory) => ({ provide, useFactory, scope: Scope.REQUEST });
    const providers = [
      scoped(APP_GUARD, () => ({ canActivate: (context) => 'x-role' in context.switchToHttp().getRequest().headers })),
      scoped(APP_INTERCEPTOR, () => ({ intercept: INTERCEPTORS['answers from a cache'] })),
    ];
    const { request } = await serve({ platform, metadata: { providers } });

    expect((await request('retries')).status).toBe(403);
    expect(await (await request('retries', { headers: { 'x-role': 'any' } })).json()).toEqual({ retries: [] });
  });

  it.each([
    ['the handler', (context) => [context.getHandler()]],
    ['the class', (context) => [context.getClass()]],
  ])('a roles guard that looks at %s finds the roles for reading and for control', async (_, holders) => {
    const { request, post, breakers } = await serve({
      platform,
      config,
      actuator: { guards: [rolesGuard(holders)], decorators },
    });
    const paths = [
      '../actuator',
      'health',
      'health/circuitBreakers/cast',
      'retryevents',
      'metrics',
      'dashboard',
      'dashboard/feed',
    ];
    const statuses = (headers) => Promise.all(paths.map(async (path) => (await request(path, { headers })).status));

    expect(await statuses({})).toEqual(paths.map(() => 403));
    expect(await statuses({ 'x-role': 'ops' })).toEqual(paths.map(() => 200));
    expect((await post('circuitbreakers/cast', forceOpen)).status).toBe(403);
    expect((await post('circuitbreakers/cast', forceOpen, { 'x-role': 'ops' })).status).toBe(403);
    expect(breakers.find('cast').state).toBe('CLOSED');
    expect((await post('circuitbreakers/cast', forceOpen, { 'x-role': 'admin' })).status).toBe(200);
  });

  it("a decorator's own guard runs once, after the others, and in its own application only", async () => {
    const asked = [];
    const guard = (name, verdict) => ({ canActivate: () => asked.push(name) > 0 && verdict });
    const own = { read: [UseGuards(guard('own', false))], control: [] };
    const strict = await serve({ platform, actuator: { guards: [guard('listed', true)], decorators: own } });
    const open = await serve({ platform });

    expect([(await strict.request('health')).status, (await open.request('health')).status]).toEqual([403, 200]);
    expect(asked).toEqual(['listed', 'own']);
  });

  it("the actuator's own path links to endpoints that answer", async () => {
    const { get, origin, request } = await serve({ platform, setUp: (app) => app.setGlobalPrefix('api') });

    const { _links } = await get('/api/actuator?pretty');

    expect(_links).toMatchObject({
      self: { href: `${origin}/api/actuator`, templated: false },
      health: { href: `${origin}/api/actuator/health`, templated: false },
      'retryevents-name': { href: `${origin}/api/actuator/retryevents/{name}`, templated: true },
    });
    for (const { href } of Object.values(_links).filter(({ templated }) => !templated)) {
      expect([href, (await request(href)).status]).toEqual([href, 200]);
    }
  });

  it('health answers for one component and for one instance', async () => {
    const { get, request, breakers } = await serve({ platform, config });
    await fail(breakers.circuitBreaker('data/base', { ...TOUCHY, allowHealthIndicatorToFail: true }));
    const statuses = (...paths) => Promise.all(paths.map(async (path) => (await request(`health/${path}`)).status));

    expect(await get('health/circuitBreakers')).toEqual((await get('health')).components.circuitBreakers);
    expect(await get('health/circuitBreakers/cast')).toMatchObject({ status: 'UP', details: { state: 'CLOSED' } });
    expect(await statuses('store', 'nothing', 'circuitBreakers/constructor')).toEqual([404, 404, 404]);
    await fail(breakers.find('data/base'));
    expect(
      await statuses('circuitBreakers', 'circuitBreakers/data%2Fbase', 'circuitBreakers/cast', 'rateLimiters'),
    ).toEqual([503, 503, 200, 200]);
  });

  it("the application keeps its own routes at the actuator's path, under health and at a pattern's list", async () => {
    @Controller()
    class OwnController {
      @Get(['', 'health/live', 'health/circuitBreakers/:id', 'caches'])
      own() {
        return { own: true };
      }
    }
    @Module({ controllers: [OwnController] })
    class OwnModule {}
    const imports = [OwnModule, RouterModule.register([{ path: 'actuator', module: OwnModule }])];
    const { get } = await serve({ platform, metadata: { imports } });

    for (const path of ['/actuator', 'health/live', 'health/circuitBreakers/cast', 'caches'])
      expect(await get(path)).toEqual({ own: true });
    expect((await get('health/circuitBreakers')).status).toBe('UNKNOWN');
    expect(await get('cacheevents')).toEqual({ cacheEvents: [] });
  });
});

it.each([
  [{ read: [Roles('ops')] }, /decorators: give control too/],
  [{ reed: [Roles('ops')], control: [] }, /decorators: expected an object with no other keys than read and control/],
  [{ control: Roles('admin') }, /decorators.control: expected a list of decorators/],
  [{ control: [Roles] }, /decorators.control: has a function that makes a decorator; call it/],
  [{ control: [UseInterceptors({ intercept: (_, next) => next.handle() })] }, /decorators.control: has an interceptor/],
])('decorators that would leave a route open, or do nothing, are refused: case %#', (given, message) => {
  expect(() => ResilienceActuatorModule.forRoot({ guards: [RolesGuard], decorators: given })).toThrow(message);
});

it('decorators for control are refused without guards', () => {
  expect(() => ResilienceActuatorModule.forRoot({ public: true, decorators })).toThrow(/control needs guards/);
});
