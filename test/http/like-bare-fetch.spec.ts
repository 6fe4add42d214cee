// For a longer search: PROPERTY_SEED=7 PROPERTY_RUNS=5000 npm run jest -- test/http/like-bare-fetch
import { getEventListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { Adaptive, Bulkhead, CircuitBreaker, compose, Hedge, Retry, TimeLimiter } from 'nestjs-seawall/core';
import { guardFetch } from 'nestjs-seawall/http';
import * as undici from 'undici';
import { applicationEnvironment } from '../support/manual-environment.js';
import { ANSWERS, argumentsOf, factsOf, isStreamed, READS, requests } from './generated-requests.js';
import { answering } from './loopback.js';

const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 300);

const POLICIES = {
  retry: (environment) => new Retry('r', { maxAttempts: 2 }, environment),
  breaker: (environment) => new CircuitBreaker('c', {}, environment),
  timeLimiter: (environment) => new TimeLimiter('t', {}, environment),
  adaptive: (environment) => new Adaptive('a', {}, environment),
  hedge: (environment) => new Hedge('h', { delay: 100 }, environment),
  bulkhead: (environment) => new Bulkhead('b', { maxConcurrentCalls: 1 }, environment),
};
const stacks = fc.shuffledSubarray(Object.keys(POLICIES), { minLength: 1 });

const errorOf = (error) => ({ name: error.name, message: error.message, cause: error.cause?.constructor.name });
const outcomeOf = (work) =>
  (async () => work())().then(
    (value) => ({ value }),
    (error) => ({ error: errorOf(error) }),
  );
const withoutBoundary = (text) => text.replace(/formdata-undici-\d+/g, 'boundary');

/** One server for both sides. A path lists the redirects still to come, and the query names the answer. */
async function stage() {
  let run;
  const { url, received } = await answering((response) => {
    const { pathname, search, searchParams } = new URL(response.req.url, url);
    const [redirect, ...rest] = pathname.split('/').filter(Number);
    response.sendDate = false;
    if (run.abort === 'at the server') return run.abortNow();
    if (redirect) return response.writeHead(Number(redirect), { location: `/${rest.join('/')}${search}` }).end();
    Object.assign(response, { statusCode: Number(searchParams.get('status')), statusMessage: 'Très bien' });
    response.setHeader('set-cookie', ['a=1', 'b=2']);
    // Node sends no headers before the end of an answer that can have no body.
    const bodiless = response.req.method === 'HEAD' || [204, 304].includes(response.statusCode);
    ANSWERS[bodiless ? 'empty' : searchParams.get('answer')](response, run.released);
  });

  /** What the server received and what the caller saw, or undefined if the arguments cannot even be made. */
  return async (send, given, kit) => {
    const caller = new AbortController();
    let release;
    const released = new Promise((resolve) => (release = resolve));
    run = { abort: given.abort, abortNow: () => caller.abort(new RangeError('no longer wanted')), released };
    if (given.abort === 'before the call') run.abortNow();
    const signal = given.abort === 'no signal' ? undefined : caller.signal;
    let made;
    try {
      made = argumentsOf(given, url, signal, kit);
    } catch {
      return undefined;
    }
    const listeners = getEventListeners(caller.signal, 'abort').length;
    const seen = await outcomeOf(async () => {
      const pending = send(...made.args);
      if (given.changed) made.change();
      const response = await pending;
      const facts = factsOf(response);
      if (given.abort === 'after the headers') run.abortNow();
      const reading = outcomeOf(() => READS[given.read](response));
      release();
      const read = await reading;
      const used = response.bodyUsed;
      await outcomeOf(() => response.arrayBuffer());
      // A read that begins after an abort fails with its reason by the standard, and otherwise in each undici.
      return caller.signal.aborted ? { facts, read: response.body && Object.keys(read) } : { facts, read, used };
    });
    await setImmediate();
    const sent = received.splice(0).map(({ method, headers, body, response }) => {
      // An upload that is redirected or refused may leave its connection to be closed.
      const { connection: _, ...rest } = headers;
      return withoutBoundary(JSON.stringify([method, response.req.url, Object.entries(rest).sort(), body]));
    });
    const inputUsed = made.args[0].bodyUsed;
    return {
      seen,
      sent,
      inputUsed,
      listenersLeft: Math.max(getEventListeners(caller.signal, 'abort').length - listeners, 0),
    };
  };
}

/** The manual's rule, from what the server saw of the bare request. */
function mayRepeat(given, [first]) {
  const [method, , headers] = JSON.parse(first);
  const streamed = isStreamed(given) || (given.form === 'URL, Request' && !['none', 'null'].includes(given.body));
  return !streamed && (!['POST', 'PATCH'].includes(method) || headers.some(([name]) => name === 'idempotency-key'));
}

/** Of two reasons not to send, either will do. */
function hasTwoObstacles({ abort, headers }, { error }) {
  if (error?.name !== 'TypeError') return false;
  return abort === 'before the call' || (headers === 'invalid' && !error.message.includes('header'));
}

it.each([
  ["Node's fetch", { fetch, Request, Headers, FormData }],
  ["undici's fetch", undici],
])(
  'generated requests fare under any policies as with %s alone',
  async (_, kit) => {
    const observe = await stage();
    const compare = async (given, stack) => {
      const environment = applicationEnvironment({ skipsWaits: true });
      const policies = stack.map((name) => POLICIES[name](environment));
      const bare = await observe(kit.fetch, given, kit);
      fc.pre(bare !== undefined && !hasTwoObstacles(given, bare.seen));
      const guarded = await observe(guardFetch(compose(...policies), { fetch: kit.fetch, key: false }), given, kit);

      expect([guarded.seen, guarded.inputUsed]).toEqual([bare.seen, bare.inputUsed]);
      const failed = bare.seen.error !== undefined || bare.seen.value.facts.status >= 400;
      const repeated = guarded.sent.length > bare.sent.length;
      expect(guarded.sent).toEqual(repeated ? [...bare.sent, ...bare.sent] : bare.sent);
      if (repeated) expect([failed, stack.includes('retry'), mayRepeat(given, bare.sent)]).toEqual([true, true, true]);
      const bulkhead = policies[stack.indexOf('bulkhead')];
      expect([guarded.listenersLeft, bulkhead?.metrics.availableConcurrentCalls ?? 1]).toEqual([0, 1]);
    };
    await fc.assert(fc.asyncProperty(requests, stacks, compare), {
      seed,
      numRuns,
      timeout: 20_000,
      endOnFailure: true,
      includeErrorInReport: true,
    });
  },
  60_000 + numRuns * 100,
);
