import { itemsOf } from '../../errors/text.js';
import type { FailureKind } from '../failure.js';
import { kindTable } from '../finding.js';
import { textOf, valueAt, type Shape } from '../shape.js';
import { durationOf, waitOf } from '../wait-hints.js';
import type { AnswerDetail } from './http-answer.js';

/** Where clients keep the body of a bad answer, parsed or as text. */
const BODIES = [['error'], ['body'], ['data'], ['responseBody'], ['response', 'data'], ['response', 'body']];

const LONGEST_BODY = 16_384;
const MOST_ITEMS = 8;

/** Codes in a body that say more than its status: those of OpenAI, Google and Stripe. */
const byCode = kindTable({
  permanent: 'insufficient_quota billing_hard_limit_reached billing_not_active',
  throttled: 'rateLimitExceeded userRateLimitExceeded RATE_LIMIT_EXCEEDED rate_limit',
});

/** Google's APIs put the name of a gRPC status beside the number of the HTTP one. */
const byGoogleStatus = kindTable({ throttled: 'RESOURCE_EXHAUSTED', conflict: 'ABORTED' });

function kindIn(part: unknown): FailureKind | undefined {
  const [code, type, reason, status] = ['code', 'type', 'reason', 'status'].map((key) => valueAt(part, key));
  // GitHub's second limit may come with no header at all.
  if (/secondary rate limit/i.test(textOf(valueAt(part, 'message')))) return 'throttled';
  return (
    byCode(code) ?? byCode(type) ?? byCode(reason) ?? (typeof code === 'number' ? byGoogleStatus(status) : undefined)
  );
}

/** A body that was cut at a cap is no JSON any more, but its first fields can still be seen. */
const CODE_FIELD = /"(?:code|type|reason)"\s*:\s*"(\w+)"/g;

function parsed(body: unknown): unknown {
  if (typeof body !== 'string') return body;
  const text = body.slice(0, LONGEST_BODY);
  if (!/^\s*[{[]/.test(text)) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return { errors: Array.from(text.matchAll(CODE_FIELD), ([, code]) => ({ code })) };
  }
}

/** The objects of a body that may hold a code or a wait. */
function partsOf(body: unknown): unknown[] {
  const holders = [body, valueAt(body, 'error')].filter((each) => typeof each === 'object' && each !== null);
  const listed = (key: string): unknown[] => holders.flatMap((each) => itemsOf(valueAt(each, key), MOST_ITEMS));
  return [...holders, ...listed('errors'), ...listed('details')];
}

const waitIn = (part: unknown): number | undefined =>
  durationOf(textOf(valueAt(part, 'retryDelay'))) ??
  waitOf(valueAt(part, 'retry_after_ms')) ??
  waitOf(valueAt(part, 'retry_after') ?? valueAt(part, 'parameters', 'retry_after'), 1000);

/** What the body of a 4xx answer, and the fields that an SDK copied from it, add to its status. */
export function detailOfBody(shape: Shape): AnswerDetail {
  // The body of a response is still a stream, and node-fetch prints a warning when its `data` is read.
  if (shape.has('bodyUsed')) return {};
  const parts = [shape.error, ...BODIES.map((path) => parsed(shape.at(...path)))].flatMap(partsOf);
  return { kind: parts.map(kindIn).find(Boolean), retryAfterMs: parts.map(waitIn).find((ms) => ms !== undefined) };
}
