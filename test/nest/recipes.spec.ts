import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Anthropic from '@anthropic-ai/sdk';
import { afterEach, describe, expect, it } from '@jest/globals';
import { Catch, Controller, Get } from '@nestjs/common';
import { APP_FILTER, BaseExceptionFilter } from '@nestjs/core';
import Database from 'libsql';
import { CircuitBreaker, ensureOk, Retryable, toHttpException } from 'nestjs-seawall';
import { ResilienceTestingModule } from 'nestjs-seawall/testing';
import { blocksOf, readPage } from '../manual/page.js';
import { boot } from '../support/boot.js';
import { inTurn, rejectionOf } from '../support/watched-calls.js';
import { scratchFolder } from './scratch-folder.js';
import { serve, upstream } from './serve.js';

const scratch = scratchFolder();
const imports = [ResilienceTestingModule.forRoot({ waits: false })];

/** Imports the example that exports `name`, straight from its page. */
function example(page, name) {
  const block = blocksOf(readPage(`docs/${page}.md`)).find(({ code }) => code.match(`export \\w+ ${name} `));
  if (!block) throw new Error(`No example in docs/${page}.md exports ${name}.`);
  const file = join(scratch, `${name}.ts`);
  writeFileSync(file, block.code);
  return import(file);
}

describe('refreshing a token on 401', () => {
  async function bootAccounts(accepted) {
    const { Tokens, Accounts } = await example('recipes', 'Tokens');
    const url = await upstream(({ headers }, response) =>
      response.writeHead(headers.authorization === accepted ? 200 : 401).end('account'),
    );
    const logIn = inTurn('first', 'second');
    const { app } = await boot([Tokens, Accounts, { provide: 'LOG_IN', useValue: logIn }]);
    return { logIn, get: () => app.get(Accounts).get(url) };
  }

  it('logs in once for all the calls that were rejected', async () => {
    const { logIn, get } = await bootAccounts('Bearer first');

    expect([await Promise.all([get(), get(), get()]), logIn.runs]).toEqual([['account', 'account', 'account'], 1]);
  });

  it('gives up when the new token is rejected too', async () => {
    const { logIn, get } = await bootAccounts('nothing');

    expect([(await rejectionOf(get())).status, logIn.runs]).toEqual([401, 1]);
  });
});

it("a 409's session header goes into every later attempt", async () => {
  const { Sessions } = await example('recipes', 'Sessions');
  const [statuses, sent] = [[409, 503, 200], []];
  const url = await upstream(({ headers }, response) => {
    sent.push(headers['x-session-id']);
    response.writeHead(statuses.shift(), sent.length === 1 ? { 'x-session-id': 'abc' } : {}).end('done');
  });
  const { app } = await boot({ imports, providers: [Sessions] });

  expect([await app.get(Sessions).send(url), sent]).toEqual(['done', ['', 'abc', 'abc']]);
});

it('a payment counts once after a rollback and a commit whose reply was lost', async () => {
  const { Payments } = await example('recipes', 'Payments');
  const db = new Database(':memory:');
  db.exec(
    'CREATE TABLE payments (id PRIMARY KEY); CREATE TABLE accounts (id, balance); INSERT INTO accounts VALUES (1, 0)',
  );
  const endings = [['ROLLBACK', '40001'], ['COMMIT', 'ECONNRESET'], ['COMMIT']];
  async function transaction(work) {
    db.exec('BEGIN');
    await work(async (sql, ...values) => db.prepare(sql).run(values).changes);
    const [ending, code] = endings.shift();
    db.exec(ending);
    if (code) throw Object.assign(new Error(code), { code });
  }
  const { app } = await boot({ imports, providers: [Payments, { provide: 'DATABASE', useValue: { transaction } }] });

  await app.get(Payments).credit(1, 50);

  expect([db.prepare('SELECT balance FROM accounts').get().balance, endings]).toEqual([50, []]);
  db.close();
});

it("a model's streamed answer is retried when its overload comes as an event", async () => {
  const { Answers } = await example('recipes', 'Answers');
  const start = { type: 'message_start', message: {} };
  const overloaded = { type: 'error', error: { type: 'overloaded_error', message: 'busy' } };
  const delta = (text) => ({ type: 'content_block_delta', delta: { type: 'text_delta', text } });
  const streams = [[overloaded], [start, overloaded], [start, delta('Hel'), delta('lo')]];
  const baseURL = await upstream((_, response) => {
    const events = streams.shift().map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
    response.writeHead(200, { 'content-type': 'text/event-stream' }).end(events.join(''));
  });
  const client = { provide: Anthropic, useValue: new Anthropic({ apiKey: 'dummy', baseURL }) };
  const { app } = await boot({ imports, providers: [Answers, client] });

  let answer = '';
  for await (const text of app.get(Answers).ask('model', 'Greet me')) answer += text;

  expect([answer, streams]).toEqual(['Hello', []]);
});

describe('the page on fetch', () => {
  const environment = { ...process.env };
  afterEach(() => void (process.env = environment));

  it('guards an SDK', async () => {
    const statuses = [503, 200];
    const url = await upstream((_, response) =>
      response.writeHead(statuses.shift(), { 'content-type': 'application/json' }).end('{"id":"small"}'),
    );
    process.env = { ...environment, OPENAI_API_KEY: 'dummy', OPENAI_BASE_URL: url };
    const { client } = await example('fetch', 'client');

    expect([await client.models.retrieve('small'), statuses]).toEqual([{ id: 'small' }, []]);
  });
});

it('a chain of three retries sends 3 requests, not 27, and fewer as the outage goes on', async () => {
  let requests = 0;
  const warehouseUrl = await upstream((_, response) => response.writeHead(503).end(String(++requests)));
  @Controller()
  class Catalogue {
    @Get()
    @Retryable()
    async page() {
      return this.stock();
    }

    @Retryable({ wrapOnExhausted: true, budget: { ratio: 0.1, minPerSecond: 2 } })
    async stock() {
      await ensureOk(await fetch(warehouseUrl));
    }
  }
  class Storefront {
    @Retryable({ retryExceptions: ['network', 502] })
    async page(url) {
      await ensureOk(await fetch(url));
    }
  }
  const { url } = await serve({ imports, controllers: [Catalogue] });
  const storefront = (await boot({ imports, providers: [Storefront] })).app.get(Storefront);

  expect([(await rejectionOf(storefront.page(url))).status, requests]).toEqual([500, 3]);
  for (let call = 1; call < 20; call++) await rejectionOf(storefront.page(url));
  // 20 first attempts, a tenth as many retries, and the floor of 2, since the clock stands still.
  expect(requests).toBe(20 + 2 + 2);
});

it("a catch-all filter that calls toHttpException keeps a refusal's status", async () => {
  @Catch()
  class EverythingFilter extends BaseExceptionFilter {
    catch(error, host) {
      super.catch(toHttpException(error), host);
    }
  }
  @Controller()
  class Films {
    @Get()
    @CircuitBreaker({ slidingWindowSize: 1 })
    async list() {
      throw new Error('down');
    }
  }
  const { get } = await serve({
    controllers: [Films],
    providers: [{ provide: APP_FILTER, useClass: EverythingFilter }],
  });

  expect([(await get('/')).status, (await get('/')).body]).toEqual([
    500,
    { statusCode: 503, message: 'Service Unavailable' },
  ]);
});
