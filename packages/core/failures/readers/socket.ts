import { firm, kindPatterns, kindTable, guess, type Finding, type Reader } from '../finding.js';
import { textOf, type Shape } from '../shape.js';

const byCode = kindTable({
  network: `ECONNREFUSED ECONNRESET ECONNABORTED EPIPE ENOTCONN ENETRESET ENETUNREACH ENETDOWN EHOSTUNREACH EHOSTDOWN
    EADDRNOTAVAIL EPROTO ENOTFOUND EAI_AGAIN EAI_FAIL EAI_NODATA EAI_NONAME ESERVFAIL
    ERR_STREAM_PREMATURE_CLOSE ERR_SOCKET_CLOSED ERR_SOCKET_CLOSED_BEFORE_CONNECTION
    ERR_HTTP2_GOAWAY_SESSION ERR_HTTP2_INVALID_SESSION ERR_HTTP2_SESSION_ERROR ERR_HTTP2_STREAM_ERROR
    UND_ERR_SOCKET UND_ERR_RES_CONTENT_LENGTH_MISMATCH ERR_HTTP_CONTENT_LENGTH_MISMATCH`,
  timeout: `ETIMEDOUT ETIMEOUT ESOCKETTIMEDOUT ERR_SOCKET_TIMEOUT ERR_SOCKET_CONNECTION_TIMEOUT ERR_TLS_HANDSHAKE_TIMEOUT
    UND_ERR_CONNECT_TIMEOUT UND_ERR_HEADERS_TIMEOUT UND_ERR_BODY_TIMEOUT`,
  permanent: `ERR_FR_TOO_MANY_REDIRECTS ERR_TOO_MANY_REDIRECTS ERR_FR_MAX_BODY_LENGTH_EXCEEDED UND_ERR_HEADERS_OVERFLOW
    UND_ERR_RES_EXCEEDED_MAX_SIZE HPE_HEADER_OVERFLOW`,
  bug: 'UND_ERR_INVALID_ARG UND_ERR_REQ_CONTENT_LENGTH_MISMATCH ERR_INVALID_URL ERR_BAD_OPTION ERR_BAD_OPTION_VALUE',
});

/** A certificate that cannot be trusted, or two sides that speak no TLS in common. */
const BAD_HANDSHAKE =
  /^(CERT_(HAS_EXPIRED|NOT_YET_VALID|REVOKED|UNTRUSTED|REJECTED|SIGNATURE_FAILURE|CHAIN_TOO_LONG)|UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT(_LOCALLY)?)|DEPTH_ZERO_SELF_SIGNED_CERT|SELF_SIGNED_CERT_IN_CHAIN|HOSTNAME_MISMATCH|INVALID_(CA|PURPOSE)|ERR_TLS_CERT_ALTNAME_INVALID|ERR_SSL_.*(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|PROTOCOL(_VERSION)?|HANDSHAKE_FAILURE|CERTIFICATE\w*|UNKNOWN_CA))$/;

/** These come only before there is a connection. */
const BEFORE_CONNECTING =
  /^(ECONNREFUSED|ENOTFOUND|EAI_\w+|ESERVFAIL|UND_ERR_CONNECT_TIMEOUT|ERR_SOCKET_CONNECTION_TIMEOUT|ERR_TLS_HANDSHAKE_TIMEOUT|ERR_SOCKET_CLOSED_BEFORE_CONNECTION)$/;

function wasUnsent(shape: Shape, code: string): boolean {
  return (
    BEFORE_CONNECTING.test(code) ||
    /^(connect|getaddrinfo|query[A-Z]\w*)$/.test(textOf(shape.at('syscall'))) ||
    // got names the phase that timed out.
    /^(lookup|connect|secureConnect)$/.test(textOf(shape.at('event'))) ||
    /^connect E[A-Z]+\b|before secure TLS connection was established/.test(shape.message)
  );
}

function readCode(shape: Shape, code: string): Finding | undefined {
  const badProtocol =
    code === 'EPROTO' && /wrong version number|handshake failure|packet length too long/.test(shape.message);
  if (badProtocol || BAD_HANDSHAKE.test(code)) return { kind: 'permanent', unsent: true };
  // Axios and superagent report their own timeout with this code.
  if (code === 'ECONNABORTED' && /timeout/i.test(shape.message)) return { kind: 'timeout', unsent: false };
  const broken = /^(HPE|ERR_SSL)_/.test(code) || shape.at('syscall') === 'connect';
  const kind = byCode(code) ?? (broken ? 'network' : undefined);
  // Left open rather than false, since a client that copies the code may leave the rest on the cause.
  return kind && { kind, unsent: wasUnsent(shape, code) || undefined };
}

/** Some clients pass on Node's message and nothing else. */
const CODE_IN_MESSAGE = /^(?:connect|read|write|getaddrinfo) (E[A-Z_]+)\b/;

/** fetch throws a TypeError for everything, and keeps the reason in `cause`. */
const FETCH_FAILED = /^(fetch failed|Failed to fetch|terminated|Network request failed)$/;

const byMessage = kindPatterns({
  network: /^(socket hang up|other side closed|stream has been aborted|Premature close|Network Error)$/,
  permanent: /^(bad port|unknown scheme|unexpected redirect|redirect count exceeded)$/,
});

/** Node's sockets, DNS and TLS, and the HTTP clients that pass their errors on. */
export const readSocket: Reader = (shape) => {
  const code = textOf(shape.code) || textOf(shape.at('errno')) || CODE_IN_MESSAGE.exec(shape.message)?.[1];
  const found = (code ? readCode(shape, code) : undefined) ?? firm(byMessage(shape.message));
  if (found) return found;
  const failed = code === 'ERR_NETWORK' || (shape.is('TypeError') && FETCH_FAILED.test(shape.message));
  return failed ? guess('network') : undefined;
};
