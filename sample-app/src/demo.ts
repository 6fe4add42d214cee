// `npm run demo`: takes the application through a whole outage over HTTP, and prints what its callers get.
import { setTimeout as sleep } from 'node:timers/promises';
import { ConsoleLogger } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CircuitBreakerRegistry } from 'nestjs-seawall';
import { AppModule } from './app.module.js';
import { shortFilm, type FilmDetails } from './films/films.service.js';
import type { CastMode } from './playground/cast-server.js';

const PAUSE_MS = 150;
const MOST_CALLS = 20;
const RUSH = { perSecond: 100, seconds: 6 };

const app = await NestFactory.create(AppModule.register(), { logger: ['error', 'fatal'] });
await app.listen(0, '127.0.0.1');
const url = await app.getUrl();
const breaker = app.get(CircuitBreakerRegistry).circuitBreaker('cast');

/** The application's own log, without the dates and process ids that would crowd the story. */
class IndentedLogger extends ConsoleLogger {
  protected override printMessages(messages: unknown[]): void {
    for (const message of messages) console.log(`      ${String(message)}`);
  }
}
app.useLogger(new IndentedLogger({ logLevels: ['log', 'warn', 'error', 'fatal'] }));

async function switchTo(mode: CastMode, headline: string): Promise<void> {
  console.log(`\n${headline}`);
  await fetch(`${url}/cast/mode/${mode}`, { method: 'POST' });
}

async function call(times = 1): Promise<void> {
  for (let i = 0; i < times; i++) {
    const start = performance.now();
    const response = await fetch(`${url}/films/metropolis`);
    const { cast } = (await response.json()) as FilmDetails;
    const outcome = cast.reason ? `fallback: ${cast.source} (${cast.reason})` : 'live';
    console.log(
      `  GET /films/metropolis  ${response.status} in ${Math.round(performance.now() - start)} ms, ${outcome}`,
    );
    await sleep(PAUSE_MS);
  }
}

async function callUntil(state: typeof breaker.state): Promise<void> {
  for (let calls = 0; breaker.state !== state; calls++) {
    if (calls === MOST_CALLS) throw new Error(`The breaker is ${breaker.state}, not ${state}, after ${calls} calls.`);
    await call();
  }
}

/** Sends a rush of visitors to the overloaded service, and says how many got a live answer. */
async function rush(settings: string): Promise<void> {
  await fetch(`${url}/settings/${settings}`, { method: 'POST' });
  await fetch(`${url}/cast/mode/overloaded`, { method: 'POST' });
  const start = performance.now();
  const visits: Promise<FilmDetails>[] = [];
  while (visits.length < RUSH.perSecond * RUSH.seconds) {
    await sleep(Math.max(start + (1000 * visits.length) / RUSH.perSecond - performance.now(), 0));
    visits.push(
      fetch(`${url}/films/${shortFilm(visits.length)}`).then((response) => response.json() as Promise<FilmDetails>),
    );
  }
  const live = (await Promise.all(visits)).filter(({ cast }) => cast.source === 'live').length;
  console.log(`  With the ${settings} settings, ${live} of ${visits.length} visitors got the live cast.`);
}

try {
  await switchTo('healthy', 'HEALTHY: the cast service answers every request.');
  await call(4);

  await switchTo('flaky', 'FLAKY: every third request gets a 503. Retries hide that from callers.');
  await call(4);

  await switchTo(
    'slow',
    'SLOW: answers take 5 s. Each attempt is cancelled at its time limit, then the cache answers.',
  );
  await call();

  await switchTo('down', 'DOWN: connections are reset. The breaker opens, and callers stop waiting.');
  await callUntil('OPEN');
  await call(3);

  await switchTo('healthy', 'RECOVERED: the breaker waits out its 5 s, lets three trial calls through, and closes.');
  while (breaker.state === 'OPEN') await sleep(PAUSE_MS);
  await callUntil('CLOSED');
  await call();

  await fetch(`${url}/settings/hedged`, { method: 'POST' });
  await switchTo('laggy', 'LAGGY: every fifth request takes 5 s. After 50 ms a hedge is sent beside it, and wins.');
  await call(5);

  console.log(
    '\nOVERLOADED: 100 visitors a second, and the service can answer 50. It takes 6 s for each kind of settings.',
  );
  app.useLogger(['error', 'fatal']);
  await rush('fixed');
  await rush('adaptive');

  console.log('\nTo try it yourself: npm start');
} finally {
  await app.close();
}
