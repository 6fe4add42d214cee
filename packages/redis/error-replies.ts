import { propertyOf } from '../core/index.js';

const says =
  (pattern: RegExp) =>
  (error: unknown): boolean =>
    pattern.test(String(propertyOf(error, 'message')));

/** A server learns a script by running it once, and forgets it when it restarts. */
export const isUnknownScript = says(/^NOSCRIPT/);

/** The command's slot is on its way to another node. A client passes on MOVED or ASK when it has followed too many. */
export const isMigrating = says(/\b(TRYAGAIN|MOVED|ASK)\b|attempted to access a non local key/);

/** The key is on another node of a cluster. */
export const isMoved = says(/^MOVED /);

/** The connection ended under the command, which may have run. By default ioredis sends it again, and says nothing. */
export const isReplyLost = says(
  /^Socket (closed unexpectedly|timeout)|^(read|write) E[A-Z]+$|^Reached the max retries per request/,
);

/** The client is connecting, and is set to hold no commands meanwhile. */
export const isOffline = says(/^(The client is offline|Stream isn't writeable)/);

/** The server has become a replica. */
export const isDemoted = says(/\bREADONLY\b/);

/** Redis answered, and may have objected to this command alone. Any other error is about the server or the way to it. */
export const isObjection = says(/^(ERR|WRONGTYPE|NOPERM|CROSSSLOT)\b/);
