import { firm, kindTable, type Reader } from '../finding.js';
import { fieldWait, headersIn } from '../wait-hints.js';
import { isStatus, judgeAnswer, kindOfStatus } from './http-answer.js';
import { itemsOf } from '../../errors/text.js';
import { valueAt, type Shape } from '../shape.js';
import type { FailureKind } from '../failure.js';

/** Most of these come with status 400, and only their name tells them from a wrong request. */
const byName = kindTable({
  throttled: `Throttling ThrottlingException ThrottledException RequestThrottled RequestThrottledException
    TooManyRequestsException ProvisionedThroughputExceededException RequestLimitExceeded LimitExceededException
    BandwidthLimitExceeded SlowDown EC2ThrottledException KMSThrottlingException ThrottlingError
    ProvisionedThroughputExceeded`,
  timeout: 'RequestTimeout RequestTimeoutException',
  unavailable: 'IDPCommunicationError IDPCommunicationErrorException DatabaseResumingException',
  conflict: `PriorRequestNotComplete TransactionInProgressException TransactionConflictException TransactionConflict
    ReplicatedWriteConflictException ConditionalRequestConflict OperationAborted ConcurrentModificationException
    RequestTimeTooSkewed`,
});

/** DynamoDB takes at most this many items in a transaction. */
const MOST_REASONS = 100;

/** A cancelled DynamoDB transaction may pass only if every item that failed may. */
function kindOfCancellation(shape: Shape): FailureKind | undefined {
  const codes = itemsOf(shape.at('CancellationReasons'), MOST_REASONS).map((reason) => valueAt(reason, 'Code'));
  const kinds = codes.filter((code) => code !== 'None').map(byName);
  return kinds.every(Boolean) ? kinds[0] : undefined;
}

/** The AWS SDK: version 3 by `$metadata` or `$fault`, and version 2 by `retryable` beside `time`. */
export const readAws: Reader = (shape) => {
  const isV2 = shape.has('retryable') && shape.has('time');
  if (!isV2 && !shape.has('$metadata') && !shape.has('$fault')) return undefined;
  const status = [
    shape.at('$metadata', 'httpStatusCode'),
    shape.at('$response', 'statusCode'),
    shape.at('statusCode'),
  ].find(isStatus);
  let kind = shape.byName(byName) ?? byName(shape.code) ?? kindOfCancellation(shape);
  if (shape.at('$retryable', 'throttling') === true) kind ??= 'throttled';
  // With `clockSkewCorrected` the SDK has set its clock right, so the next request is signed well.
  const marked =
    shape.at('$retryable') || shape.at('retryable') === true || shape.at('$metadata', 'clockSkewCorrected');
  if (status === undefined || status < 300) {
    // An error can come inside a 200: in an event stream, or late in the answer to a copy.
    const fault = shape.at('$fault') === 'server' ? 'unavailable' : undefined;
    return { ...firm(kind ?? fault), status };
  }
  if (marked && kindOfStatus(status) === 'permanent') kind ??= 'conflict';
  return judgeAnswer(status, headersIn([shape.at('$response', 'headers')]), { kind, retryAfterMs: fieldWait(shape) });
};
