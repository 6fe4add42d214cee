import { propertyOf } from './text.js';

const isStatus = (value: unknown): value is number =>
  typeof value === 'number' && Number.isInteger(value) && value >= 100 && value <= 599;

/** The HTTP status of an error from Nest, Axios, got, undici or the like, or of a thrown response. */
export function httpStatusOf(error: unknown): number | undefined {
  // The error's own status comes first: in Nest's exceptions `response` is the body.
  for (const holder of [error, propertyOf(error, 'response')]) {
    const status = [propertyOf(holder, 'status'), propertyOf(holder, 'statusCode')].find(isStatus);
    if (status !== undefined) return status;
  }
  return undefined;
}

const TRANSIENT_CLIENT_STATUSES = [408, 425, 429];

/** Whether the server said that the request itself is wrong, so that sending it again cannot help. */
export function isPermanentClientError(error: unknown): boolean {
  const status = httpStatusOf(error);
  return status !== undefined && status >= 400 && status < 500 && !TRANSIENT_CLIENT_STATUSES.includes(status);
}

function retryAfterHeader(headers: unknown): unknown {
  if (typeof headers !== 'object' || headers === null) return undefined;
  const get = propertyOf(headers, 'get');
  if (typeof get === 'function') return get.call(headers, 'retry-after') ?? undefined;
  const name = Object.keys(headers).find((key) => key.toLowerCase() === 'retry-after');
  return name && propertyOf(headers, name);
}

/** The three date forms of HTTP all begin with a day's name; `Date.parse` alone accepts nearly anything. */
const HTTP_DATE = /^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? .*\d\d:\d\d:\d\d/;

/** The wait that the `Retry-After` header of an error or response asks for. Junk counts as no header. */
export function retryAfterOf(errorOrResponse: unknown): number | undefined {
  const header =
    retryAfterHeader(propertyOf(errorOrResponse, 'headers')) ??
    retryAfterHeader(propertyOf(propertyOf(errorOrResponse, 'response'), 'headers'));
  const value: unknown = Array.isArray(header) ? header[0] : header;
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const text = String(value).trim();
  if (/^\d+(\.\d+)?$/.test(text)) return Math.ceil(Number(text) * 1000);
  if (text.length > 64 || !HTTP_DATE.test(text)) return undefined;
  // A date is on the wall clock, whatever clock the policy uses. The asctime form leaves out its GMT.
  const date = Date.parse(text.includes(',') ? text : `${text} GMT`);
  return Number.isNaN(date) ? undefined : Math.max(date - Date.now(), 0);
}
