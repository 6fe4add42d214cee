import { describe, expect, it } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { HttpModule, HttpService } from '@nestjs/axios';
import { Body, Controller, Get, Injectable, Param, Post, Query as QueryParam } from '@nestjs/common';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { Args, GraphQLModule, Query, Resolver } from '@nestjs/graphql';
import { ClientProxyFactory, EventPattern, MessagePattern, Payload, Transport } from '@nestjs/microservices';
import { Cron, Interval, ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import { ApiOkResponse, ApiOperation, ApiProperty, ApiTags, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import {
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  Retryable,
  RetryRegistry,
  Signal,
  TimeLimiter,
  TimeLimitExceededError,
} from 'nestjs-seawall';
import { defer, firstValueFrom, lastValueFrom, map, Observable, of, switchMap, toArray } from 'rxjs';
import { boot, closedAfterTest, compile } from '../support/boot.js';
import { inTurn, rejectionOf } from '../support/watched-calls.js';
import { serve, upstream } from './serve.js';
import { stacked } from './stacked.js';

const down = new Error('down');

describe.each([
  ['above', (ours, theirs) => [...ours, ...theirs]],
  ['below', (ours, theirs) => [...theirs, ...ours]],
])('with our decorators %s theirs', (_, arrange) => {
  const guarded = (...theirs) => stacked(arrange([Retryable({ waitDuration: 0 }), CircuitBreaker('x')], theirs));
  const openBreaker = (app) => app.get(CircuitBreakerRegistry).find('x').transitionTo('FORCED_OPEN');

  /** Work that fails twice. `done` resolves with what its third run is given. */
  function flaky() {
    const attempt = inTurn(down, down, 'ok');
    let finish;
    const done = new Promise((resolve) => (finish = resolve));
    return { done, run: (given) => attempt().then(() => finish([given, attempt.runs])) };
  }

  it('@Cron and @Interval fire and retry', async () => {
    const [nightly, frequent] = [flaky(), flaky()];
    @Injectable()
    class Jobs {
      @guarded(Cron('0 0 1 1 *', { name: 'nightly' }))
      async nightly(@Signal() signal?: AbortSignal) {
        await nightly.run(signal.aborted);
      }
      @guarded(Interval('frequent', 1))
      async frequent() {
        await frequent.run('tick');
      }
    }
    const { app } = await boot({ imports: [ScheduleModule.forRoot()], providers: [Jobs] });

    await app.get(SchedulerRegistry).getCronJob('nightly').fireOnTick();

    expect([await nightly.done, await frequent.done]).toEqual([
      [false, 3],
      ['tick', 3],
    ]);
    expect(app.get(RetryRegistry).find('Jobs.frequent').metrics.failedWithRetry).toBe(0);
  });

  it('@OnEvent fires and retries, and a refusal reaches the emitter', async () => {
    const work = flaky();
    @Injectable()
    class Mailer {
      @guarded(OnEvent('film.added', { suppressErrors: false }))
      async announce(title: string) {
        await work.run(title);
      }
    }
    const { app } = await boot({ imports: [EventEmitterModule.forRoot()], providers: [Mailer] });
    const emit = () => app.get(EventEmitter2).emitAsync('film.added', 'Alien');

    await emit();
    expect(await work.done).toEqual(['Alien', 3]);
    openBreaker(app);
    await expect(emit()).rejects.toBeInstanceOf(CallNotPermittedError);
  });

  it('@MessagePattern and @EventPattern fire and retry over TCP, and a refusal is an error reply', async () => {
    const [reply, stream, event] = [inTurn(down, 'ok'), inTurn(down, 'ok'), flaky()];
    @Controller()
    class Handlers {
      @guarded(MessagePattern('reply'))
      async reply(@Payload() id: number, @Signal() signal?: AbortSignal) {
        return [await reply(), id, signal.aborted];
      }
      @guarded(MessagePattern('stream'))
      stream(id: number): Observable<unknown> {
        return defer(stream).pipe(switchMap((first) => of(first, id)));
      }
      @guarded(EventPattern('event'))
      async event(@Payload() id: number) {
        await event.run(id);
      }
    }
    const { app: module } = await compile({ controllers: [Handlers] });
    const host = '127.0.0.1';
    const app = closedAfterTest(
      module.createNestMicroservice({ transport: Transport.TCP, options: { host, port: 0 } }),
    );
    await app.listen();
    const options = { host, port: app.unwrap().address().port };
    const client = closedAfterTest(ClientProxyFactory.create({ transport: Transport.TCP, options }));

    client.emit('event', 7);

    expect(await event.done).toEqual([7, 3]);
    expect(await firstValueFrom(client.send('reply', 7))).toEqual(['ok', 7, false]);
    expect(await lastValueFrom(client.send('stream', 7).pipe(toArray()))).toEqual(['ok', 7]);
    openBreaker(app);
    for (const pattern of ['reply', 'stream']) {
      const error = await rejectionOf(firstValueFrom(client.send(pattern, 7)));
      expect(error).toEqual({ status: 'error', message: 'Internal server error' });
    }
  });

  it('a GraphQL resolver fires and retries, and a refusal is an error of its field', async () => {
    const work = inTurn(down, 'Alien');
    @Resolver()
    class Films {
      @guarded(Query(() => String, { nullable: true }))
      async title(@Args('id') id: string, @Signal() signal?: AbortSignal) {
        return `${await work()} ${id} ${signal.aborted}`;
      }
      @Query(() => String)
      plain() {
        return 'still here';
      }
    }
    const imports = [GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true, include: [] })];
    const { app, get } = await serve({ imports, providers: [Films] });
    const request = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query: '{ title(id: "7") plain }' }),
    };

    expect((await get('/graphql', request)).body).toEqual({ data: { title: 'Alien 7 false', plain: 'still here' } });
    openBreaker(app);
    expect(await get('/graphql', request)).toMatchObject({
      status: 200,
      body: {
        data: { title: null, plain: 'still here' },
        errors: [{ path: ['title'], message: expect.stringContaining('permits no more calls') }],
      },
    });
  });

  it("Swagger's document is unchanged", async () => {
    class Film {
      @ApiProperty()
      title: string;
    }
    async function documentWith(decorate, onClass, signal) {
      @ApiTags('films')
      @onClass
      @Controller('films')
      class Films {
        @decorate(Get(':id'), ApiOperation({ summary: 'Find a film' }), ApiOkResponse({ type: Film }))
        async find(@Param('id') _id: string, @QueryParam('year') _year: number, @signal _signal?: AbortSignal) {}
        @Post()
        async add(@Body() _film: Film) {}
      }
      const { app } = await serve({ controllers: [Films] });
      return SwaggerModule.createDocument(app, new DocumentBuilder().build());
    }
    const nothing = () => undefined;
    const unguarded = (...theirs) => stacked(theirs);

    const document = await documentWith(guarded, TimeLimiter(), Signal());

    expect(document).toEqual(await documentWith(unguarded, nothing, nothing));
    expect(document.paths['/films/{id}'].get).toMatchObject({ operationId: 'Films_find', summary: 'Find a film' });
  });
});

describe('@nestjs/axios', () => {
  @Injectable()
  class Cast {
    constructor(private readonly http: HttpService) {}

    @Retryable({ name: 'cast', waitDuration: 0 })
    @TimeLimiter()
    fetch(url: string): Observable<string> {
      return this.http.get(url, { proxy: false }).pipe(map(({ data }) => data));
    }
  }
  const bootCast = () => boot({ imports: [HttpModule], providers: [Cast] });

  it('sends a new request for each attempt, and obeys Retry-After', async () => {
    const statuses = [503, 200];
    const url = await upstream((_, response) => response.writeHead(statuses.shift(), { 'retry-after': 2 }).end('cast'));
    const { app, clock } = await bootCast();
    const retried = new Promise((resolve) => app.get(RetryRegistry).find('cast').events.onRetry(resolve));

    const call = firstValueFrom(app.get(Cast).fetch(url));

    expect(await retried).toMatchObject({ waitMs: 2000 });
    await clock.advance(2000);
    expect(await call).toBe('cast');
  });

  it('does not retry a 404', async () => {
    let requests = 0;
    const url = await upstream((_, response) => response.writeHead(404).end(String(++requests)));
    const { app } = await bootCast();

    await expect(firstValueFrom(app.get(Cast).fetch(url))).rejects.toMatchObject({ status: 404 });
    expect(requests).toBe(1);
  });

  it('closes the connection of a request that times out', async () => {
    const { app, clock } = await bootCast();
    const closed = [];
    const url = await upstream((_, response) => {
      closed.push(new Promise((resolve) => response.on('close', () => resolve('closed'))));
      void clock.advance(1000);
    });

    await expect(firstValueFrom(app.get(Cast).fetch(url))).rejects.toBeInstanceOf(TimeLimitExceededError);
    expect(await Promise.all(closed)).toEqual(['closed', 'closed', 'closed']);
  });
});
