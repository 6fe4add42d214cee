import { readFileSync } from 'node:fs';
import { it } from '@jest/globals';

/** Makes a test of each recorded scenario. */
export function eachScenario(name, run) {
  const lines = readFileSync(new URL(`traces/${name}.jsonl`, import.meta.url), 'utf8')
    .trim()
    .split('\n');
  for (const scenario of lines.map((line) => JSON.parse(line))) it(scenario.id, () => run(scenario));
}

class AppError extends Error {}
class IoError extends AppError {}
class TimeoutIoError extends IoError {}
class BusinessError extends AppError {}
class NotFoundError extends BusinessError {}
class OtherError extends Error {}

const classes = { AppError, IoError, TimeoutIoError, BusinessError, NotFoundError, OtherError };

export function errorOf(name, causes = []) {
  return new classes[name](name, causes.length > 0 ? { cause: errorOf(causes[0], causes.slice(1)) } : undefined);
}

/** Options with the class names in their lists turned into classes. */
export function withClasses(options) {
  const resolve = (value) => (Array.isArray(value) ? value.map((name) => classes[name]) : value);
  return Object.fromEntries(Object.entries(options).map(([key, value]) => [key, resolve(value)]));
}

/** A function that follows a scenario's script, and notes when each attempt began. */
export function scripted(script, clock) {
  const starts = [];
  const run = async () => {
    const step = script[starts.push(clock.now()) - 1];
    if ('throw' in step) throw errorOf(step.throw, step.cause);
    return step.return;
  };
  return { run, starts, waits: () => starts.slice(1).map((time, i) => time - starts[i]) };
}

/** Lets all the time pass that a call could need, and gives its outcome in the traces' form. */
export async function outcomeOf(call, clock) {
  const outcome = call.then(
    (value) => ({ return: value }),
    (error) => ({ throw: error.constructor.name }),
  );
  await clock.advance(1e12);
  return outcome;
}

export const quiet = { warn: () => undefined };
