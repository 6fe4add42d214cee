import { afterEach } from '@jest/globals';
import { runChunkStep } from 'nestjs-seawall/batch';
import { openDatabase } from './database.js';

export class BadItem extends Error {}
export class Glitch extends Error {}

export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

export const QUICK_RETRY = { maxAttempts: 3, waitDuration: 0, retryFor: [Glitch] };

export function fail(error) {
  throw error;
}

/** A function that throws `error` on its first `times` calls. */
export function failing(times, error = new Glitch()) {
  return () => void (times-- > 0 && fail(error));
}

const opened = [];
afterEach(() => opened.splice(0).forEach((db) => db.close()));

/** A fresh database, and a step that writes 0 to 9 to it in chunks of 5 unless `run` is told otherwise. */
export function setUp() {
  const store = openDatabase();
  opened.push(store.db);
  const [skips, warnings] = [[], []];
  const run = (options = {}, environment = {}) =>
    runChunkStep(
      {
        reader: range(10),
        chunkSize: 5,
        writer: store.writer,
        transaction: store.transaction,
        listeners: { onSkip: (skip) => skips.push(`${skip.phase} ${skip.position}`) },
        ...options,
      },
      { logger: { warn: (message) => warnings.push(message) }, ...environment },
    );
  /** A writer that gets part of the way before it meets one of the `bad` items. */
  const rejecting =
    (...bad) =>
    (items) =>
      items.forEach((item) => (bad.includes(item) ? fail(new BadItem(`bad ${item}`)) : store.writer([item])));
  return { ...store, run, rejecting, skips, warnings };
}
