import { propertyOf } from '../errors/text.js';
import type { Shape } from './shape.js';

/** Gives the value of a header, named in lower case. */
export type HeaderLookup = (name: string) => string | undefined;

/** The rest of a value is not read. No sensible number, date or duration is longer. */
const LONGEST_VALUE = 256;

/** Reads `Headers`, a `Map`, gRPC metadata, or a plain object with names in any case. */
function lookupIn(headers: object, onError?: (error: unknown) => void): HeaderLookup {
  const get = propertyOf(headers, 'get');
  let names: Map<string, string> | undefined;
  const raw = (name: string): unknown => {
    if (typeof get === 'function') return get.call(headers, name);
    names ??= new Map(Object.keys(headers).map((key) => [key.toLowerCase(), key]));
    return propertyOf(headers, names.get(name) ?? name);
  };
  return (name) => {
    try {
      const found = raw(name);
      const value: unknown = Array.isArray(found) ? found[0] : found;
      const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : undefined;
      return text?.slice(0, LONGEST_VALUE) || undefined;
    } catch (error) {
      onError?.(error);
      return undefined;
    }
  };
}

/** Looks in each of the holders that is there, in turn. A header that cannot be read counts as absent. */
export function headersIn(holders: readonly unknown[], onError?: (error: unknown) => void): HeaderLookup {
  const lookups = holders
    .filter((each): each is object => typeof each === 'object' && each !== null)
    .map((each) => lookupIn(each, onError));
  if (lookups.length <= 1) return lookups[0] ?? (() => undefined);
  return (name) => lookups.reduce<string | undefined>((found, lookup) => found ?? lookup(name), undefined);
}

const DECIMAL = /^\d+(\.\d+)?$/;

/** A count of units, as a number or as text, in whole milliseconds. Junk counts as no hint. */
export function waitOf(count: unknown, unitMs = 1): number | undefined {
  const number = typeof count === 'string' && DECIMAL.test(count) ? Number(count) : count;
  return typeof number === 'number' && number >= 0
    ? Math.min(Math.ceil(number * unitMs), Number.MAX_SAFE_INTEGER)
    : undefined;
}

/** The three date forms of HTTP all begin with a day's name; `Date.parse` alone accepts nearly anything. */
const HTTP_DATE = /^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? .*\d\d:\d\d:\d\d/;
const ISO_DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d.*(Z|[+-]\d\d:?\d\d)$/;

/** A date is on the wall clock, whatever clock the policy uses. */
const until = (time: number): number | undefined => waitOf(Math.max(time - Date.now(), 0));

function untilHttpDate(text: string | undefined): number | undefined {
  if (!text || text.length > 64 || !HTTP_DATE.test(text)) return undefined;
  // The asctime form leaves out its GMT.
  return until(Date.parse(text.includes(',') ? text : `${text} GMT`));
}

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
const DURATION_PART = /(\d+(?:\.\d+)?)(ms|s|m|h)/g;

/** A duration as Go and protobuf write it: `20ms`, `1.5s`, `6m0s`. */
export function durationOf(text: string): number | undefined {
  if (!text || text.length > LONGEST_VALUE || text.replace(DURATION_PART, '') !== '') return undefined;
  return waitOf([...text.matchAll(DURATION_PART)].reduce((sum, [, n, unit]) => sum + Number(n) * UNIT_MS[unit!]!, 0));
}

/** The wait that an answer asks for outright. */
export function askedWait(header: HeaderLookup): number | undefined {
  const ms = waitOf(header('retry-after-ms')) ?? waitOf(header('x-ms-retry-after-ms'));
  const retryAfter = header('retry-after');
  return ms ?? waitOf(retryAfter, 1000) ?? untilHttpDate(retryAfter) ?? waitOf(header('x-amz-retry-after'));
}

/** Servers give a reset as seconds from now, or as a time in seconds or milliseconds. Its size tells which. */
const [EPOCH_SECONDS, EPOCH_MS] = [1e9, 1e12];

function untilReset(text: string | undefined): number | undefined {
  if (!text) return undefined;
  if (!DECIMAL.test(text))
    return ISO_DATE.test(text) ? until(Date.parse(text)) : (untilHttpDate(text) ?? durationOf(text));
  const number = Number(text);
  return number < EPOCH_SECONDS ? waitOf(number, 1000) : until(number < EPOCH_MS ? number * 1000 : number);
}

/** The pairs of headers in which servers tell of a quota; `*` stands for `remaining` and `reset`. */
const QUOTA_HEADERS = [
  'x-ratelimit-*',
  'x-rate-limit-*',
  'ratelimit-*',
  'rate-limit-*',
  'x-ratelimit-*-requests',
  'x-ratelimit-*-tokens',
  'anthropic-ratelimit-requests-*',
  'anthropic-ratelimit-tokens-*',
  'anthropic-ratelimit-input-tokens-*',
  'anthropic-ratelimit-output-tokens-*',
].map((pair) => [pair.replace('*', 'remaining'), pair.replace('*', 'reset')] as const);

export interface Quota {
  /** Undefined if the server does not say what remains. */
  readonly spent: boolean | undefined;
  readonly resetMs: number | undefined;
}

const quotaOf = (remaining: string | undefined, reset: string | undefined): Quota => ({
  spent: remaining === undefined ? undefined : Number(remaining) <= 0,
  resetMs: untilReset(reset),
});

/** The quotas that an answer tells of, in pairs of headers or in the IETF's one `RateLimit` header. */
export function quotasOf(header: HeaderLookup): Quota[] {
  const paired = QUOTA_HEADERS.map(([remaining, reset]) =>
    quotaOf(header(remaining), header(`${reset}-after`) ?? header(reset)),
  );
  const combined = header('ratelimit') ?? '';
  const policies = combined.includes('remaining=') ? [combined] : combined.split(',');
  const listed = policies.map((each) =>
    quotaOf(/\b(?:r|remaining)=(\d+)/.exec(each)?.[1], /\b(?:t|reset)=(\d+)/.exec(each)?.[1]),
  );
  return [...paired, ...listed];
}

/** For a throttled call: when every quota that is spent, or else may be, has been reset. */
export function quotaWait(quotas: readonly Quota[]): number | undefined {
  const resets = (spent: boolean | undefined): number[] =>
    quotas.flatMap((quota) => (quota.spent === spent && quota.resetMs !== undefined ? [quota.resetMs] : []));
  const [certain, possible] = [resets(true), resets(undefined)];
  if (certain.length > 0) return Math.max(...certain);
  return possible.length > 0 ? Math.min(...possible) : undefined;
}

const SHORT_WAIT_SECONDS = 60;

/** A bare `retryAfter` names no unit. Milliseconds taken for seconds would end retries, so a large one needs a known client. */
function bareWait(shape: Shape): number | undefined {
  const count = shape.at('retryAfter') ?? shape.at('retry_after');
  // discord.js
  if (shape.has('timeToReset')) return waitOf(count);
  const ms = waitOf(count, 1000);
  const fromSlack = shape.code === 'slack_webapi_rate_limited_error';
  return ms !== undefined && (fromSlack || ms <= SHORT_WAIT_SECONDS * 1000) ? ms : undefined;
}

/** The wait in a field of an SDK's error. */
export function fieldWait(shape: Shape): number | undefined {
  return (
    waitOf(shape.at('retryAfterMs')) ??
    waitOf(shape.at('retryAfterInMs')) ??
    waitOf(shape.at('retryAfterInMilliseconds')) ??
    waitOf(shape.at('retryAfterSeconds'), 1000) ??
    bareWait(shape)
  );
}
