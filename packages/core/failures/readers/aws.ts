import { itemsOf } from '../../errors/text.js';
import type { FailureKind } from '../failure.js';
import { firm, kindTable, type Reader } from '../finding.js';
import { Shape, valueAt } from '../shape.js';
import { fieldWait, headersIn } from '../wait-hints.js';
import { isStatus, judgeAnswer, kindOfStatus } from './http-answer.js';
import { readSocket } from './socket.js';

/** Most of these come with status 400, and only their name tells them from a wrong request. */
const byName = kindTable({
  throttled: `Throttling ThrottlingException ThrottledException RequestThrottled RequestThrottledException
    TooManyRequestsException ProvisionedThroughputExceededException RequestLimitExceeded LimitExceededException
    BandwidthLimitExceeded SlowDown EC2ThrottledException KMSThrottlingException ThrottlingError
    ProvisionedThroughputExceeded PriorRequestNotComplete TransactionInProgressException`,
  timeout: 'RequestTimeout RequestTimeoutException',
  unavailable: `IDPCommunicationError IDPCommunicationErrorException DatabaseResumingException InternalError
    InternalErrorException InternalFailure ServiceUnavailable ServiceUnavailableException`,
  conflict: `TransactionConflictException TransactionConflict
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

/** After a skewed clock or stale credentials the SDK has put itself right, so the next request is signed well. */
const isMarkedRetryable = (shape: Shape): boolean =>
  shape.has('$retryable') ||
  [['retryable'], ['$metadata', 'clockSkewCorrected'], ['$metadata', 'credentialsInvalidated']].some(
    (path) => shape.at(...path) === true,
  ) ||
  (shape.is('InvalidSignatureException') && shape.message.includes('Signature expired'));

function kindByItself(shape: Shape): FailureKind | undefined {
  if (shape.at('$retryable', 'throttling') === true) return 'throttled';
  return shape.byName(byName) ?? byName(shape.code) ?? kindOfCancellation(shape);
}

const STATUSES = [['$metadata', 'httpStatusCode'], ['$response', 'statusCode'], ['statusCode']];

/** Of an error from another realm, as Node's own are under Jest, the SDK keeps only the text. */
const FOREIGN_ERROR = /^AWS SDK error wrapper for \w+: (.*)/;

/** The AWS SDK: version 3 by `$metadata` or `$fault`, and version 2 by `retryable` beside `time`. */
export const readAws: Reader = (shape) => {
  const isV2 = shape.has('retryable') && shape.has('time');
  if (!isV2 && !shape.has('$metadata') && !shape.has('$fault')) return undefined;
  const foreign = FOREIGN_ERROR.exec(shape.message)?.[1];
  if (foreign) return readSocket(new Shape(foreign));
  const status = STATUSES.map((path) => shape.at(...path)).find(isStatus);
  const serversFault = shape.at('$fault') === 'server' ? 'unavailable' : undefined;
  let kind = kindByItself(shape);
  // An error can come inside a 200: in an event stream, or late in the answer to a copy.
  if (status === undefined || status < 300) return { ...firm(kind ?? serversFault), status };
  if (kindOfStatus(status) === 'permanent')
    kind ??= serversFault ?? (isMarkedRetryable(shape) ? 'conflict' : undefined);
  return judgeAnswer(status, headersIn([shape.at('$response', 'headers')]), { kind, retryAfterMs: fieldWait(shape) });
};
