import { describeValue, hasMethod } from '../core/index.js';
import type { GuardedRequest } from './resending.js';

/** What the guard of any HTTP client takes. */
export interface GuardOptions {
  /**
   * Which other requests may be retried, such as a POST that only asks a question. It never narrows the usual rules,
   * and makes no request hedged. A streamed body is still sent once. @default false
   */
  readonly repeatable?: boolean | ((request: GuardedRequest) => boolean) | undefined;
  /**
   * Whose breaker, rate limiter, bulkhead and `Adaptive` limit a request uses. `false` is the instances' own state,
   * which decorators without a key use too. So is a function's `undefined`. @default the request's origin
   */
  readonly key?: false | string | ((request: GuardedRequest) => string | number | null | undefined) | undefined;
}

/** `guard` is the name of the function that was given these. */
export function checkGuard(guard: string, policy: unknown, { repeatable, key }: GuardOptions): void {
  const refuse = (wanted: string, given: unknown): never => {
    throw new TypeError(`${guard}() takes ${wanted}, but got ${describeValue(given)}.`);
  };
  if (!hasMethod(policy, 'execute')) refuse('a policy, such as compose(retry, breaker)', policy);
  if (!['undefined', 'boolean', 'function'].includes(typeof repeatable)) {
    refuse('true, false or a function of the request as repeatable', repeatable);
  }
  if (key !== false && !['undefined', 'string', 'function'].includes(typeof key)) {
    refuse('false, a string or a function of the request as key', key);
  }
}

export function keyOf(request: GuardedRequest, key: GuardOptions['key']): string | number | undefined {
  if (key === undefined) return URL.canParse(request.url) ? new URL(request.url).origin : undefined;
  if (typeof key === 'function') return key(request) ?? undefined;
  return key === false ? undefined : key;
}
