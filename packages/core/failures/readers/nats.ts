import { firm, kindTable, type Reader } from '../finding.js';

/** Version 2 has one class, and these codes. 503 is a request with nobody to answer it. */
const byCode = kindTable({
  network: 'CONNECTION_REFUSED CONNECTION_CLOSED CONNECTION_DRAINING DISCONNECT',
  timeout: 'TIMEOUT CONNECTION_TIMEOUT 408',
  unavailable: '503',
  permanent: `BAD_SUBJECT BAD_PAYLOAD BAD_JSON MAX_PAYLOAD_EXCEEDED AUTHORIZATION_VIOLATION PERMISSIONS_VIOLATION
    BAD_AUTHENTICATION AUTHENTICATION_EXPIRED 404`,
});

/** Version 3 has a class for each. */
const byName = kindTable({
  network: 'ClosedConnectionError DrainingConnectionError',
  unavailable: 'NoRespondersError NoResponders',
  permanent: 'InvalidSubjectError PermissionViolationError UserAuthenticationExpiredError',
});

/** The NATS client. */
export const readNats: Reader = (shape) => firm(shape.is('NatsError') ? byCode(shape.code) : shape.byName(byName));
