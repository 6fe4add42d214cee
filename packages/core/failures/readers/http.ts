import type { Finding, Reader } from '../finding.js';
import type { Shape } from '../shape.js';
import { askedWait, fieldWait, headersIn, type HeaderLookup } from '../wait-hints.js';
import { isStatus, judgeAnswer, kindOfStatus, type AnswerDetail } from './http-answer.js';
import { detailOfBody } from './http-body.js';

/** Where clients keep the status. The error's own comes first: in Nest's exceptions `response` is the body. */
const STATUSES = [
  ['status'],
  ['statusCode'],
  ['response', 'status'],
  ['response', 'statusCode'],
  ['httpStatus'],
  ['httpStatusCode'],
  ['status_code'],
  ['meta', 'statusCode'],
  ['output', 'statusCode'],
  ['httpResponse', 'status'],
  ['httpResponse', 'statusCode'],
  ['rawResponse', 'status'],
  ['context', 'status'],
];

/** A number in `code` is a status only beside one of these, as with Google's, Cosmos, SendGrid and Kubernetes errors. */
const SIGNS_OF_AN_ANSWER = ['response', 'headers', 'body', 'errors', 'substatus', 'activityId'];

function statusOf(shape: Shape): number | undefined {
  // A child process's `status` is its exit code.
  if (shape.has('pid') && shape.has('signal')) return undefined;
  for (const path of STATUSES) {
    const status = shape.at(...path);
    if (isStatus(status)) return status;
  }
  const { code } = shape;
  if (!isStatus(code) || code < 300 || shape.is(/^Mongo/)) return undefined;
  return SIGNS_OF_AN_ANSWER.some((sign) => shape.has(sign)) ? code : undefined;
}

const HEADERS = [
  ['headers'],
  ['responseHeaders'],
  ...['response', 'meta', 'output', 'httpResponse', 'rawResponse', 'context'].map((holder) => [holder, 'headers']),
];

function detailOf(shape: Shape, status: number): AnswerDetail {
  const body = status >= 400 && status < 500 ? detailOfBody(shape) : {};
  // 449 is Cosmos DB's "retry with", after concurrent updates.
  const marked = status === 449 || shape.at('retryable') === true || shape.at('isRetryable') === true;
  return {
    kind: body.kind ?? (marked && kindOfStatus(status) === 'permanent' ? 'conflict' : undefined),
    retryAfterMs: fieldWait(shape) ?? body.retryAfterMs,
  };
}

function judge(shape: Shape, header: HeaderLookup): Finding {
  const status = statusOf(shape);
  // A result that is neither an answer nor an error is the program's own data, whatever its fields are called.
  if (status === undefined)
    return { retryAfterMs: askedWait(header) ?? (shape.is('Error') ? fieldWait(shape) : undefined) };
  // Octokit makes up a 500 for a request that was cancelled, or got no answer.
  if (status === 500 && shape.is('AbortError')) return { status };
  if (status === 500 && shape.is('RequestError') && shape.has('request') && !shape.has('response')) {
    return { kind: 'network', guessed: true, status };
  }
  return judgeAnswer(status, header, detailOf(shape, status));
}

/** A response, or the error of any client or framework that keeps an HTTP status. */
export const readHttp: Reader = (shape) => {
  let headersError: unknown;
  const holders = HEADERS.map((path) => shape.at(...path));
  const finding = judge(
    shape,
    headersIn(holders, (error) => (headersError = error)),
  );
  if (headersError !== undefined) return { ...finding, headersError };
  return finding.status === undefined && finding.retryAfterMs === undefined ? undefined : finding;
};
