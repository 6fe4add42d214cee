import type { FailureKind } from '../failure.js';
import type { Finding } from '../finding.js';
import { askedWait, quotasOf, quotaWait, type HeaderLookup } from '../wait-hints.js';

export const isStatus = (value: unknown): value is number =>
  typeof value === 'number' && Number.isInteger(value) && value >= 100 && value <= 599;

export function kindOfStatus(status: number): FailureKind | undefined {
  if (status === 408 || status === 504) return 'timeout';
  if (status === 425 || status === 429) return 'throttled';
  if (status >= 500) return 'unavailable';
  return status >= 300 ? 'permanent' : undefined;
}

/** What these statuses mean when they say when to come back. On others, gateways add the header out of habit. */
const WITH_A_WAIT: Partial<Record<number, FailureKind>> = {
  403: 'throttled',
  409: 'conflict',
  413: 'throttled',
  420: 'throttled',
  423: 'conflict',
  449: 'conflict',
};

/** What a client, or the body of the answer, adds to the status and the headers. */
export interface AnswerDetail {
  readonly kind?: FailureKind | undefined;
  readonly retryAfterMs?: number | undefined;
}

/** Judges an HTTP answer. The server's word on retrying counts most, then the detail, then the status. */
export function judgeAnswer(status: number, header: HeaderLookup, detail: AnswerDetail = {}): Finding {
  let retryAfterMs = askedWait(header) ?? detail.retryAfterMs;
  if (status < 300) return { status, retryAfterMs };
  const quotas = status === 403 || status === 429 ? quotasOf(header) : [];
  const toldToWait = retryAfterMs !== undefined || quotas.some((quota) => quota.spent);
  let kind = detail.kind ?? (toldToWait ? WITH_A_WAIT[status] : undefined) ?? kindOfStatus(status);
  if (kind === 'throttled') retryAfterMs ??= quotaWait(quotas);

  const shouldRetry = (header('x-should-retry') ?? header('stripe-should-retry'))?.toLowerCase();
  if (shouldRetry === 'true' && kind === 'permanent') kind = 'conflict';
  if (kind === 'permanent') return { kind, status, retryAfterMs, answer: status < 500 ? 'wrongRequest' : 'doNotRetry' };
  if (shouldRetry === 'false') return { kind: 'permanent', status, retryAfterMs, answer: 'doNotRetry' };
  return { kind, status, retryAfterMs };
}
