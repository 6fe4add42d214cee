import { describe, expect, it } from '@jest/globals';
import {
  Catch,
  Controller,
  Get,
  HttpException,
  Module,
  NotFoundException,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import {
  CallNotPermittedError,
  CircuitBreaker,
  RequestNotPermittedError,
  Retryable,
  RetryExhaustedError,
  TimeLimitExceededError,
  toHttpException,
} from 'nestjs-seawall';
import { FastifyAdapter } from './fastify.js';
import { serve } from './serve.js';

function answer(host, status, body) {
  const response = host.switchToHttp().getResponse();
  const raw = response.raw ?? response;
  raw.writeHead(status, response.getHeaders()).end(body);
}

@Catch()
class Everything {
  catch(error, host) {
    answer(host, error instanceof HttpException ? error.getStatus() : 500, `mine: ${error.cause?.code}`);
  }
}

@Catch(CallNotPermittedError)
class Open {
  catch(error, host) {
    answer(host, 418, error.code);
  }
}

const refuse = () => {
  throw new RequestNotPermittedError('secret', 1500);
};

@Controller()
class Films {
  @Get('open')
  @CircuitBreaker({ name: 'secret', initialState: 'OPEN' })
  async open() {}

  @Get('own-filter')
  @UseFilters(Open)
  ownFilter() {
    return this.open();
  }

  @Get('guard')
  @UseGuards({ canActivate: refuse })
  guard() {}

  @Get('exhausted')
  @Retryable({ retryFor: [404], waitDuration: 0, wrapOnExhausted: true })
  async exhausted() {
    throw new NotFoundException('No such film');
  }
}

@Module({ controllers: [Films] })
class FilmsModule {
  configure(consumer) {
    consumer.apply(refuse).forRoutes('middleware');
  }
}

const app = { imports: [FilmsModule], providers: [{ provide: APP_FILTER, useClass: Everything }] };
const warningsIn = (logs) => logs.filter((line) => line.startsWith('warn'));

describe.each([ExpressAdapter, FastifyAdapter])('behind a catch-all filter, on %p', (Adapter) => {
  it('httpExceptions keeps the status and Retry-After of refusals from routes, guards and middleware', async () => {
    const { get, logs } = await serve(app, { adapter: new Adapter(), options: { httpExceptions: true } });
    const answers = [];
    for (const path of ['/open', '/guard', '/middleware', '/own-filter', '/exhausted']) {
      const { status, headers, body } = await get(path);
      answers.push([status, headers.get('retry-after'), body]);
    }
    expect(answers).toEqual([
      [503, '60', 'mine: CALL_NOT_PERMITTED'],
      [429, '2', 'mine: REQUEST_NOT_PERMITTED'],
      [429, '2', 'mine: REQUEST_NOT_PERMITTED'],
      [418, null, 'CALL_NOT_PERMITTED'],
      [404, null, 'mine: undefined'],
    ]);
    expect(warningsIn(logs)).toEqual([]);
  });
});

describe('without httpExceptions', () => {
  it('the filter gets the refusal itself, and start-up points to the option, even when strict', async () => {
    const { get, logs } = await serve(app, { options: { strict: true } });
    expect((await get('/open')).status).toBe(500);
    expect(warningsIn(logs)).toEqual([
      expect.stringMatching(/Everything catches every.*httpExceptions: true.*toHttpException/),
    ]);
  });

  it('a filter from useGlobalFilters or on a controller is found too', async () => {
    @Controller()
    @UseFilters(Everything)
    class Filtered {}
    const global = await serve(
      { imports: [FilmsModule] },
      { prepare: (app) => app.useGlobalFilters(new Everything()) },
    );
    expect(warningsIn(global.logs)).toHaveLength(1);
    expect(warningsIn((await serve({ imports: [FilmsModule], controllers: [Filtered] })).logs)).toHaveLength(1);
  });

  it('nothing is said with httpExceptions: false, with no such filter, or with nothing that refuses', async () => {
    expect(warningsIn((await serve(app, { options: { httpExceptions: false } })).logs)).toEqual([]);
    expect(warningsIn((await serve({ imports: [FilmsModule] })).logs)).toEqual([]);
    expect(warningsIn((await serve({ providers: app.providers })).logs)).toEqual([]);
  });

  it('wrapOnExhausted keeps the status and the body of an HttpException', async () => {
    const { status, body } = await (await serve({ imports: [FilmsModule] })).get('/exhausted');
    expect([status, body.message]).toEqual([404, 'No such film']);
  });
});

describe('toHttpException', () => {
  it('gives the status of a refusal, with a body that names nothing internal', () => {
    const cause = new RetryExhaustedError('secret', 3, new TimeLimitExceededError('secret', 1000));
    const exception = toHttpException(cause);
    expect(exception.getResponse()).toEqual({ statusCode: 504, message: 'Gateway Timeout' });
    expect([exception.getStatus(), exception.cause]).toEqual([504, cause]);
  });

  it('gives anything else back', () => {
    const others = [new Error('x'), new NotFoundException(), undefined, new RetryExhaustedError('r', 1, 'x')];
    for (const other of others) expect(toHttpException(other)).toBe(other);
  });
});
