import { firm, kindPatterns, kindTable, type Reader } from '../finding.js';

/** The first word of the server's reply. */
const byReply = kindTable({
  unavailable: 'LOADING BUSY CLUSTERDOWN MASTERDOWN READONLY NOREPLICAS OOM MISCONF MOVED ASK',
  conflict: 'TRYAGAIN',
  permanent: 'ERR WRONGTYPE NOAUTH WRONGPASS NOPERM NOSCRIPT CROSSSLOT EXECABORT BUSYGROUP BUSYKEY NOGROUP NOPROTO',
});

const byName = kindTable({
  network: 'MaxRetriesPerRequestError SocketClosedUnexpectedlyError ClientOfflineError ClientClosedError',
  timeout: 'TimeoutReadError',
  unavailable: 'ClusterAllFailedError RootNodesUnavailableError MaxCommandRedirectionsError',
  conflict: 'WatchError',
});

/** ioredis throws plain errors for these. */
const byMessage = kindPatterns({
  network:
    /^(Connection is closed\.$|Stream isn't writeable and enableOfflineQueue|Command aborted due to connection close)/,
  timeout: /^Command timed out$/,
  unavailable:
    /^(ERR max number of clients reached|All sentinels are unreachable|Cluster isn't ready|Too many Cluster redirections)/,
});

/** ioredis and node-redis. */
export const readRedis: Reader = (shape) => {
  const reply = shape.is(/^(ReplyError|ErrorReply)$/) ? byReply(shape.message.split(' ', 1)[0]) : undefined;
  return firm(byMessage(shape.message) ?? reply ?? shape.byName(byName));
};
