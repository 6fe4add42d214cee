import { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { Cached, CacheRegistry, invalidateAllCached, invalidateCached, Signal } from 'nestjs-seawall';
import { TimeLimiter } from 'nestjs-seawall/core';
import { ManualClock } from 'nestjs-seawall/testing';
import { compile } from '../support/boot.js';

class AccessRevokedError extends Error {}

const FAILURES = {
  outage: () => Object.assign(new Error('HTTP 503'), { status: 503 }),
  denial: () => Object.assign(new Error('HTTP 404'), { status: 404 }),
  revoked: () => new AccessRevokedError(),
};

/** One replica's connection to the data that all share. */
class Connection extends EventEmitter {
  mode = 'none';
  private held = [];

  constructor(private readonly fleet) {
    super();
  }

  /** What a hanging store has held back lands late. */
  become(mode) {
    this.mode = mode;
    for (const resume of this.held.splice(0)) resume();
  }

  get(key) {
    const { data, clock } = this.fleet;
    const read = () => (clock.now() < data.get(key)?.until ? data.get(key).text : undefined);
    return this.request(false, read, read()?.startsWith('{'));
  }

  set(key, text, ms) {
    return this.request(true, () => void this.fleet.data.set(key, { text, until: this.fleet.clock.now() + ms }));
  }

  delete(key) {
    return this.request(true, () => this.fleet.data.delete(key));
  }

  private async request(writes, perform, findsEntry = false) {
    const { mode } = this;
    if (mode === 'throws') throw new Error('The store is down');
    if (mode === 'hangs') await new Promise((resume) => this.held.push(resume));
    await this.fleet.delay();
    if (mode === 'slowWrites' && writes) await this.fleet.clock.sleep(200);
    // As Keyv does. At worst, a read finds an entry and misses its generations.
    if (mode === 'hidesErrors' && !findsEntry) return void this.emit('error', new Error('LOADING'));
    const answer = writes && mode === 'losesWrites' ? undefined : perform();
    await this.fleet.delay();
    if (mode === 'slowReplies') await this.fleet.clock.sleep(200);
    if (mode === 'losesReplies') throw new Error('The connection was reset');
    return answer;
  }
}

/** Plays a scenario on two applications, and notes in order all that happens. */
export class Fleet {
  readonly clock = new ManualClock();
  readonly data = new Map();
  readonly replicas = [];
  readonly calls = [];
  readonly runs = [];
  readonly invalidations = [];
  private moments = 0;
  private delays = 0;

  constructor(readonly scenario) {}

  async play() {
    for (const index of [0, 1]) this.replicas.push(await this.boot(index));
    for (const { action, thenMs } of this.scenario.steps) {
      this[action.type](action, this.replicas[action.replica]);
      if (thenMs > 0) await this.clock.advance(thenMs);
    }
    for (const { connection } of this.replicas) connection.become('none');
    await this.clock.advance(10_000);
  }

  async close() {
    for (const { app } of this.replicas) await app.close();
  }

  delay() {
    const { delays } = this.scenario;
    const ms = delays[this.delays++ % delays.length];
    return ms > 0 ? this.clock.sleep(ms) : undefined;
  }

  private now() {
    return { order: ++this.moments, ms: this.clock.now() };
  }

  private async boot(replica) {
    const { options, stored, versions } = this.scenario;
    const run = (method, id) => this.run({ replica, method, id });
    @Injectable()
    class Films {
      @Cached('films')
      async title(id: number, _language = 'en', @Signal() _signal?: AbortSignal) {
        return run('title', id);
      }

      @Cached('films')
      async rating(id: number, _scale = 5, @Signal() _signal?: AbortSignal) {
        return run('rating', id);
      }
    }
    const connection = new Connection(this);
    const films = {
      ...options,
      store: stored ? connection : undefined,
      version: versions[replica],
      staleFor: ['transient'],
      keepIf: ({ wanted }) => wanted,
    };
    const { app, logs } = await compile([Films], { clock: this.clock, config: { cache: { instances: { films } } } });
    await app.init();
    return { app, logs, connection, films: app.get(Films), cache: app.get(CacheRegistry).cache('films') };
  }

  /** It takes no notice of its signal, as much real work does not. */
  private async run(address) {
    const { takesMs, outcome } = this.calls.findLast((call) => call.replica === address.replica);
    const run = { ...address, outcome, began: this.now() };
    const number = this.runs.push(run) - 1;
    if (takesMs > 0) await this.clock.sleep(takesMs);
    run.ended = this.now();
    if (FAILURES[outcome]) throw (run.error = FAILURES[outcome]());
    return { number, wanted: outcome === 'good' };
  }

  private argumentsOf({ method, id, spelledOut }) {
    return [id, spelledOut ? { title: 'en', rating: 5 }[method] : undefined];
  }

  private call(action, { films }) {
    const call = { ...action, began: this.now() };
    this.calls.push(call);
    const ask = (signal) => films[call.method](...this.argumentsOf(call), signal);
    this.withPatience(call.patience, ask).then(
      (value) => Object.assign(call, { value, ended: this.now() }),
      (error) => Object.assign(call, { error, ended: this.now() }),
    );
  }

  private withPatience(patience, ask) {
    if (!patience) return ask();
    const { clock } = this;
    if (patience.by === 'timeLimiter')
      return new TimeLimiter('outer', { timeoutDuration: patience.ms }, { clock }).execute(({ signal }) => ask(signal));
    const caller = new AbortController();
    const name = patience.by === 'timeout' ? 'TimeoutError' : 'AbortError';
    clock.setTimer(() => caller.abort(new DOMException('The caller has gone', name)), patience.ms);
    return ask(caller.signal);
  }

  private invalidate(action, { films, cache }) {
    const invalidation = { ...action, began: this.now() };
    this.invalidations.push(invalidation);
    const ways = {
      key: () => invalidateCached(films, action.method, ...this.argumentsOf(action)),
      method: () => invalidateAllCached(films, action.method),
      cache: () => cache.invalidateAll(),
    };
    void ways[action.scope]().then((confirmed) => Object.assign(invalidation, { confirmed, ended: this.now() }));
  }

  private fault({ mode }, { connection }) {
    connection.become(mode);
  }
}
