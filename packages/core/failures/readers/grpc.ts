import { itemsOf } from '../../errors/text.js';
import { kindTable, type Finding, type Reader } from '../finding.js';
import { textOf, valueAt, type Shape } from '../shape.js';
import { headersIn, waitOf } from '../wait-hints.js';

/** In the order of their numbers. */
export const GRPC_STATUSES: readonly string[] =
  `OK CANCELLED UNKNOWN INVALID_ARGUMENT DEADLINE_EXCEEDED NOT_FOUND ALREADY_EXISTS PERMISSION_DENIED
  RESOURCE_EXHAUSTED FAILED_PRECONDITION ABORTED OUT_OF_RANGE UNIMPLEMENTED INTERNAL UNAVAILABLE DATA_LOSS
  UNAUTHENTICATED`.split(/\s+/);

const byStatus = kindTable({
  timeout: 'DEADLINE_EXCEEDED',
  throttled: 'RESOURCE_EXHAUSTED',
  unavailable: 'UNAVAILABLE INTERNAL DATA_LOSS',
  conflict: 'ABORTED',
  permanent: `INVALID_ARGUMENT NOT_FOUND ALREADY_EXISTS PERMISSION_DENIED FAILED_PRECONDITION OUT_OF_RANGE
    UNIMPLEMENTED UNAUTHENTICATED`,
});

/** Takes a number, a name, or a name as Connect, Twirp and Firebase spell it. */
export function grpcStatusOf(code: unknown): string | undefined {
  if (typeof code === 'number') return code > 0 ? GRPC_STATUSES[code] : undefined;
  if (typeof code !== 'string') return undefined;
  const name = textOf(code)
    .replace(/^\w+\//, '')
    .replaceAll('-', '_')
    .toUpperCase();
  return name !== 'OK' && GRPC_STATUSES.includes(name) ? name : undefined;
}

/** Small numbers are codes of many other things, so a code alone is not enough. */
function isGrpc(shape: Shape, status: string): boolean {
  if (shape.is(/^(ConnectError|RpcError|GoogleError|GrpcError|TwirpError|FirebaseError|FirestoreError)$/)) return true;
  if (typeof shape.code !== 'number') return false;
  if (shape.message.startsWith(`${shape.code} ${status}`)) return true;
  return typeof shape.at('details') === 'string' || typeof shape.at('metadata', 'getMap') === 'function';
}

const MOST_DETAILS = 8;

/** The wait in a `google.rpc.RetryInfo`, as Google's clients decode it. Its seconds may be a `Long`. */
function retryInfoWait(shape: Shape): number | undefined {
  const details = itemsOf(shape.at('statusDetails'), MOST_DETAILS);
  const delay = details.map((each) => valueAt(each, 'retryDelay')).find(Boolean);
  if (!delay) return undefined;
  return waitOf(Number(valueAt(delay, 'seconds') ?? 0) * 1000 + Number(valueAt(delay, 'nanos') ?? 0) / 1e6);
}

/** The status for a spent quota is also the one for a message that is too large. */
const TOO_LARGE = /message .{0,40}larger than/;

/** grpc-js has not yet picked a connection when it says this. */
const NOT_CONNECTED = /^14 UNAVAILABLE: (No connection established|Name resolution failed)/;

/** Judges a gRPC status, with the trailers and details on its error. */
export function judgeGrpc(grpcStatus: string, shape: Shape): Finding {
  const pushback = headersIn([shape.at('metadata'), shape.at('meta')])('grpc-retry-pushback-ms');
  const retryAfterMs = waitOf(pushback) ?? retryInfoWait(shape);
  const kind =
    grpcStatus === 'RESOURCE_EXHAUSTED' && TOO_LARGE.test(shape.message) ? 'permanent' : byStatus(grpcStatus);
  if (retryAfterMs !== undefined)
    return { kind: kind && kind !== 'permanent' ? kind : 'conflict', grpcStatus, retryAfterMs };
  if (kind === 'permanent') return { kind, grpcStatus, answer: 'wrongRequest' };
  // By the protocol, a pushback that is negative or no number asks for no retry.
  if (pushback !== undefined) return { kind: 'permanent', grpcStatus, answer: 'doNotRetry' };
  // CANCELLED and UNKNOWN say nothing, and Connect picks a status by itself for what happens to a socket.
  const guessed = !kind || shape.at('isWireError') === false;
  return { kind: kind ?? 'unknown', guessed, grpcStatus, unsent: NOT_CONNECTED.test(shape.message) || undefined };
}

/** grpc-js and what is built on it (Nest, Google's clients), nice-grpc, Connect, protobuf-ts, Twirp and Firestore. */
export const readGrpc: Reader = (shape) => {
  const status = grpcStatusOf(shape.code);
  return status && isGrpc(shape, status) ? judgeGrpc(status, shape) : undefined;
};
