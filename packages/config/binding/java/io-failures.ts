import { propertyOf, readingOf, ResilienceError, valueAt, type Predicate } from '../../../core/index.js';
import { allOf, anyOf, has, hasCode, not, wrapping } from './predicates.js';

export const hasErrorStatus: Predicate = (error) => (readingOf(error).status ?? 0) >= 400;

export const hasGrpcStatus: Predicate = (error) => readingOf(error).grpcStatus !== undefined;

/** Feign takes an answer that says when to come back as worth retrying. */
export const asksToWait: Predicate = (error) => hasErrorStatus(error) && readingOf(error).retryAfterMs !== undefined;

const isNetworkFailure = wrapping((error) => readingOf(error).kind === 'network');

/** Axios reports its timeout in mid-body as a cut body. Only then did the socket neither end nor fail. */
const stalledInBody: Predicate = (error) => {
  const socket = (key: string): unknown => valueAt(error, 'request', 'socket', key);
  const closedByAxios = Boolean(socket('timeout')) && socket('readableEnded') === false && !socket('errored');
  return closedByAxios && propertyOf(error, 'message') === 'stream has been aborted';
};

/** A socket's own word counts even where a client has added a status to it. */
const socketTimedOut = anyOf(
  has('code', /^(ETIMEDOUT|ESOCKETTIMEDOUT|ERR_SOCKET_CONNECTION_TIMEOUT|UND_ERR_\w+_TIMEOUT)$/),
  allOf(has('code', /^ECONNABORTED$/), has('message', /timeout/i)),
);

/** A 408 or 504 is an answer, for which Java has other classes. */
const gaveUpWaiting: Predicate = (error) => {
  const { kind, status = 0 } = readingOf(error);
  return (kind === 'timeout' && status < 300) || stalledInBody(error);
};

export const isTimeout = wrapping(anyOf(gaveUpWaiting, socketTimedOut, has('name', /Timeout(Error)?$/)));

/** Our time limit, an RxJS operator, a gRPC deadline and a database's own limit are no input or output in Java. */
export const isTransportTimeout = wrapping((error) => {
  const { source, grpcStatus } = readingOf(error);
  const ours = source instanceof ResilienceError;
  const other = ['info', 'severity', 'sqlState', 'codeName'].some((key) => propertyOf(source, key) !== undefined);
  return socketTimedOut(error) || (gaveUpWaiting(error) && !ours && !grpcStatus && !other);
});

export const isUnknownHost = hasCode(/^(ENOTFOUND|EAI_[A-Z]+)$/);

export const isNoRoute = hasCode(/^(EHOSTUNREACH|EHOSTDOWN|ENETUNREACH|ENETDOWN)$/);

export const isConnectFailure = anyOf(
  isNoRoute,
  hasCode(/^(ECONNREFUSED|UND_ERR_CONNECT_TIMEOUT|ERR_SOCKET_CONNECTION_TIMEOUT)$/),
  wrapping(has('syscall', /^connect$/)),
);

export const wasUnsent: Predicate = (error) => readingOf(error).unsent === true;

/** Axios does not say in which phase its time ran out. */
export const isConnectTimeout = allOf(isTransportTimeout, anyOf(wasUnsent, hasCode(/^ECONNABORTED$/)));

export const isReadTimeout = allOf(isTransportTimeout, not(wasUnsent));

/** A connection that was made, and then lost. */
export const isCutOff = allOf(isNetworkFailure, not(wasUnsent), not(wrapping(stalledInBody)));

export const isSocketFailure = anyOf(
  isConnectFailure,
  isCutOff,
  hasCode(/^(ECONNRESET|ECONNABORTED|ENETRESET|ENOTCONN|EPIPE|UND_ERR_SOCKET)$/),
);

/** A handshake that cannot succeed is the only permanent failure of a request that never left. */
export const isTlsFailure = anyOf(
  wrapping((error) => wasUnsent(error) && readingOf(error).kind === 'permanent'),
  hasCode(/^(EPROTO$|ERR_SSL_|ERR_TLS_)/),
);

export const isIoFailure = anyOf(
  isNetworkFailure,
  isTransportTimeout,
  isSocketFailure,
  isUnknownHost,
  isTlsFailure,
  wrapping(has('syscall', /^/)),
  hasCode(
    /^(EIO|ERR_NETWORK|ERR_STREAM_PREMATURE_CLOSE|UND_ERR_RES_CONTENT_LENGTH_MISMATCH)$|^(ERR_HTTP2_(STREAM|SESSION|GOAWAY)|HPE)_/,
  ),
);
