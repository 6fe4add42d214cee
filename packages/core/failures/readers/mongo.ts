import { itemsOf } from '../../errors/text.js';
import { firm, kindTable, guess, type Reader } from '../finding.js';
import type { Shape } from '../shape.js';

const byCode = kindTable({
  network: '6 7 9001',
  timeout: '50 64 89 202 262',
  // Cosmos DB's API for MongoDB says 16500 where HTTP would say 429.
  throttled: '462 16500',
  unavailable: '91 133 134 189 10107 11600 11602 13435 13436 14031',
  conflict: '24 46 112 246 251',
  permanent: '2 9 13 14 18 26 28 40 48 52 66 121 10334 11000 11001',
});

const byName = kindTable({
  network: 'MongoNetworkError MongoPoolClearedError PoolClearedOnNetworkError',
  timeout: 'MongoNetworkTimeoutError MongoOperationTimeoutError MongoWaitQueueTimeoutError WaitQueueTimeoutError',
  unavailable: 'MongoServerSelectionError MongooseServerSelectionError MongoStalePrimaryError',
  conflict: 'VersionError',
  permanent: `ValidationError ValidatorError CastError DocumentNotFoundError StrictModeError MongoParseError
    MongoMissingCredentialsError`,
  bug: 'MongoInvalidArgumentError',
});

const NO_SUCH_TRANSACTION = 251;
const MOST_LABELS = 8;

/** The server and the driver label what is worth another try. */
function kindOfLabels(shape: Shape): 'conflict' | 'unavailable' | 'throttled' | undefined {
  const labels = itemsOf(shape.at('errorLabels'), MOST_LABELS);
  if (labels.includes('SystemOverloadedError')) return 'throttled';
  if (labels.includes('TransientTransactionError')) return 'conflict';
  return labels.includes('RetryableWriteError') ? 'unavailable' : undefined;
}

/** The MongoDB driver and Mongoose. */
export const readMongo: Reader = (shape) => {
  if (!shape.is(/^Mongo/) && !shape.has('codeName')) return undefined;
  const named = shape.byName(byName);
  // These keep the reason as their cause, and it may be a bad certificate.
  if (named === 'network' || named === 'unavailable') return guess(named);
  const kind = byCode(shape.code) ?? named ?? kindOfLabels(shape);
  if (kind) return { kind, deadTransaction: shape.code === NO_SUCH_TRANSACTION };
  return /buffering timed out after/.test(shape.message) ? firm('timeout') : undefined;
};
