import {
  check,
  filledIn,
  FLAG,
  LENGTH,
  LIMIT,
  numeric,
  POSITIVE,
  SHARE,
  whole,
  WHOLE_LIMIT,
  type Shape,
} from './rules.js';
import type { Conditions } from './scenario.js';

export type FullConditions = Required<Conditions>;

/** How far the workers' times scatter: nine in ten lie between 0.6 and 1.6 times the average. */
export const SPREAD = 0.3;

const CONDITIONS: Shape<Conditions> = {
  noun: 'condition',
  rules: {
    rate: LENGTH,
    workers: WHOLE_LIMIT,
    latencyMs: POSITIVE,
    spread: numeric('a number from 0 to 5', (value) => value >= 0 && value <= 5),
    tail: SHARE,
    tailMs: LENGTH,
    failing: SHARE,
    down: FLAG,
    hangs: FLAG,
    backlog: LIMIT,
    quota: LIMIT,
    quotaBurst: numeric('0, or a number from 1 up', (value) => value === 0 || (value >= 1 && value < Infinity)),
    quotaRetryAfter: FLAG,
    cores: WHOLE_LIMIT,
    thrash: LENGTH,
    badHosts: SHARE,
    badHostsHang: FLAG,
    poison: SHARE,
    poisonStatus: whole(400, 599),
    poisonMs: LENGTH,
    poisonRetryAfterMs: LENGTH,
    notFound: SHARE,
  },
};

export const CALM: Omit<FullConditions, 'rate' | 'workers' | 'latencyMs'> = {
  spread: SPREAD,
  tail: 0,
  tailMs: 0,
  failing: 0,
  down: false,
  hangs: false,
  backlog: Infinity,
  quota: Infinity,
  quotaBurst: 0,
  quotaRetryAfter: false,
  cores: Infinity,
  thrash: 0,
  badHosts: 0,
  badHostsHang: false,
  poison: 0,
  poisonStatus: 500,
  poisonMs: 0,
  poisonRetryAfterMs: 0,
  notFound: 0,
};

/** Lays what is given over `base`. Throws a RangeError that names the field under `path`. */
export function conditionsOf(path: string, base: Partial<Conditions>, given: Partial<Conditions>): FullConditions {
  const conditions = filledIn(path, CONDITIONS, base, given);
  if (conditions.tail > 0) check(`${path}.tailMs`, conditions.tailMs, POSITIVE);
  return conditions;
}
