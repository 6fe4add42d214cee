import { describe, expect, it } from '@jest/globals';
import {
  Catch,
  Controller,
  Get,
  Injectable,
  Module,
  Param,
  ParseIntPipe,
  SetMetadata,
  UseFilters,
  UseGuards,
  UsePipes,
  type ArgumentsHost,
} from '@nestjs/common';
import { APP_FILTER, Reflector } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import {
  Bulkhead,
  BulkheadRegistry,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  RateLimiter,
  RequestNotPermittedError,
  Retryable,
  RetryRegistry,
  Signal,
  StoreUnavailableError,
  TimeLimiter,
} from 'nestjs-seawall';
import { Observable, of } from 'rxjs';
import { hang, inTurn, settle } from '../support/watched-calls.js';
import { FastifyAdapter } from './fastify.js';
import { serve } from './serve.js';
import { stacked } from './stacked.js';

const down = new Error('down');

function answering(status, ...errors) {
  @Catch(...errors)
  class Filter {
    catch(_error: unknown, host: ArgumentsHost) {
      host.switchToHttp().getResponse().status(status).send('mine');
    }
  }
  return Filter;
}

@Controller()
class Films {
  @Get('breaker')
  @CircuitBreaker({ name: 'secret', waitDurationInOpenState: '30s' })
  async breaker() {}

  @Get('stream')
  @CircuitBreaker('secret')
  stream(): Observable<string> {
    return of('ok');
  }

  @Get('filtered')
  @CircuitBreaker('secret')
  @UseFilters(answering(418, CallNotPermittedError))
  async filtered() {}

  @Get('bulkhead')
  @Bulkhead({ name: 'secret', maxConcurrentCalls: 1 })
  async bulkhead() {}

  @Get('limiter')
  @RateLimiter({ name: 'secret', limitForPeriod: 1, limitRefreshPeriod: '10s', timeoutDuration: 0 })
  async limiter() {}

  @Get('no-store')
  noStore() {
    throw Object.assign(new RequestNotPermittedError('secret'), { cause: new StoreUnavailableError('secret') });
  }

  @Get('slow')
  @TimeLimiter({ name: 'secret', timeoutDuration: 5 })
  async slow() {
    return hang();
  }

  @Get('exhausted')
  @Retryable({ waitDuration: 0, wrapOnExhausted: true })
  @TimeLimiter('secret')
  async exhausted() {
    return hang();
  }

  @Get('failing')
  @Retryable({ name: 'secret', waitDuration: 0, wrapOnExhausted: true })
  async failing() {
    throw down;
  }

  @Get('backoff')
  async cleaningUp() {
    // The answer is written after the server has begun to close.
    return this.backoff().finally(settle);
  }

  @Retryable({ name: 'backoff', waitDuration: '1h' })
  async backoff() {
    throw down;
  }
}

describe.each([
  ['Express', ExpressAdapter],
  ['Fastify', FastifyAdapter],
])('on %s', (_, Adapter) => {
  async function serveFilms(metadata = {}, settings = {}) {
    const served = await serve({ controllers: [Films], ...metadata }, { adapter: new Adapter(), ...settings });
    const breaker = served.app.get(CircuitBreakerRegistry).find('secret');
    breaker.transitionTo('OPEN');
    const answer = async (path) => {
      const { status, headers, body } = await served.get(path);
      return [status, headers.get('retry-after'), body];
    };
    return { ...served, breaker, answer };
  }
  const unavailable = { statusCode: 503, message: 'Service Unavailable' };

  it('an open breaker answers 503, with Retry-After in whole seconds where it is known', async () => {
    const { answer, clock, breaker } = await serveFilms();
    await clock.advance(10_500);

    expect(await answer('/breaker')).toEqual([503, '20', unavailable]);
    expect(await answer('/stream')).toEqual([503, '20', unavailable]);
    breaker.transitionTo('FORCED_OPEN');
    expect(await answer('/breaker')).toEqual([503, null, unavailable]);
  });

  it('a full bulkhead answers 503', async () => {
    const { app, answer } = await serveFilms();
    void app.get(BulkheadRegistry).find('secret').execute(hang);

    expect(await answer('/bulkhead')).toEqual([503, null, unavailable]);
  });

  it('a rate limiter answers 429 with Retry-After', async () => {
    const { answer } = await serveFilms();
    await answer('/limiter');

    expect(await answer('/limiter')).toEqual([429, '10', { statusCode: 429, message: 'Too Many Requests' }]);
  });

  it('a rate limiter that has lost its store answers 503', async () => {
    const { answer } = await serveFilms();

    expect(await answer('/no-store')).toEqual([503, null, unavailable]);
  });

  it.each(['/slow', '/exhausted'])('a time limit answers 504: %s', async (path) => {
    const { answer } = await serveFilms({}, { options: { clock: undefined } });

    expect(await answer(path)).toEqual([504, null, { statusCode: 504, message: 'Gateway Timeout' }]);
  });

  it('an exhausted retry of any other error answers 500 and names nothing', async () => {
    const { answer } = await serveFilms();

    expect(await answer('/failing')).toEqual([500, null, { statusCode: 500, message: 'Internal server error' }]);
  });

  it('a refusal in a middleware is answered in the same way', async () => {
    @Injectable()
    class Sessions {
      @CircuitBreaker('secret')
      async use() {}
    }
    @Module({})
    class SessionModule {
      configure(consumer) {
        consumer.apply(Sessions).forRoutes('limiter');
      }
    }
    const { answer } = await serveFilms({ imports: [SessionModule] });

    expect(await answer('/limiter')).toEqual([503, '30', unavailable]);
  });

  describe.each([
    ['for the error', [CallNotPermittedError]],
    ['for everything', []],
  ])("a user's filter %s wins", (_, errors) => {
    const providers = [{ provide: APP_FILTER, useClass: answering(418, ...errors) }];
    @Module({ providers })
    class FilterModule {}

    it.each([
      ['as APP_FILTER', { providers }, undefined],
      ['as APP_FILTER of an imported module', { imports: [FilterModule] }, undefined],
      ['from useGlobalFilters', {}, (app) => app.useGlobalFilters(new (answering(418, ...errors))())],
    ])('%s', async (_, metadata, prepare) => {
      const { answer } = await serveFilms(metadata, { prepare });

      expect(await answer('/breaker')).toEqual([418, null, 'mine']);
    });
  });

  it("a route's filter wins, and a global one for other errors changes nothing", async () => {
    const { answer } = await serveFilms({ providers: [{ provide: APP_FILTER, useClass: answering(400, RangeError) }] });

    expect([(await answer('/filtered'))[0], (await answer('/breaker'))[0]]).toEqual([418, 503]);
  });

  it('app.close() answers a request that is in a backoff with 503, and does not wait for it', async () => {
    const { app, get } = await serveFilms();
    const waiting = new Promise((resolve) => app.get(RetryRegistry).find('backoff').events.onRetry(resolve));
    const request = get('/backoff');
    await waiting;

    await app.close();

    const { status, headers } = await request;
    expect([status, headers.get('connection')]).toEqual([503, 'close']);
  });

  describe.each([
    ['above', (ours, nests) => [ours, ...nests]],
    ['between', (ours, [first, ...rest]) => [first, ours, ...rest]],
    ['below', (ours, nests) => [...nests, ours]],
  ])("a decorator %s Nest's", (_, arrange) => {
    it('keeps the route, its guard, its pipe and its metadata', async () => {
      @Injectable()
      class RoleGuard {
        constructor(private readonly reflector: Reflector) {}
        canActivate(context) {
          const role = this.reflector.get('role', context.getHandler()) ?? 'the metadata is lost';
          return context.switchToHttp().getRequest().headers.role === role;
        }
      }
      const nests = [Get(':id'), UseGuards(RoleGuard), UsePipes(ParseIntPipe), SetMetadata('role', 'admin')];
      const all = stacked(arrange(Retryable({ waitDuration: 0 }), nests));
      const work = inTurn(down, 'ok');
      @Controller()
      @CircuitBreaker()
      class Guarded {
        @all
        async find(@Param('id') id: number, @Signal() signal?: AbortSignal) {
          return [await work(), id, signal.aborted];
        }
      }
      const { get } = await serve({ controllers: [Guarded] }, { adapter: new Adapter() });
      const admin = { headers: { role: 'admin' } };

      expect([(await get('/7')).status, (await get('/seven', admin)).status]).toEqual([403, 400]);
      expect((await get('/7', admin)).body).toEqual(['ok', 7, false]);
    });
  });
});
