import { firm, kindPatterns, kindTable, type Reader } from '../finding.js';
import { textOf } from '../shape.js';

const byCode = kindTable({
  network: `PROTOCOL_CONNECTION_LOST PROTOCOL_ENQUEUE_AFTER_FATAL_ERROR ER_SOCKET_UNEXPECTED_CLOSE ER_SOCKET
    ER_CMD_CONNECTION_CLOSED ER_CONNECTION_KILLED ER_CLIENT_INTERACTION_TIMEOUT`,
  timeout: `PROTOCOL_SEQUENCE_TIMEOUT ER_QUERY_TIMEOUT ER_STATEMENT_TIMEOUT ER_CONNECTION_TIMEOUT ER_SOCKET_TIMEOUT
    ER_GET_CONNECTION_TIMEOUT`,
  unavailable: `ER_CON_COUNT_ERROR ER_TOO_MANY_USER_CONNECTIONS ER_SERVER_SHUTDOWN ER_OUT_OF_RESOURCES ER_DISK_FULL
    ER_RECORD_FILE_FULL ER_READ_ONLY_MODE POOL_NONEONLINE`,
  conflict: 'ER_LOCK_DEADLOCK ER_LOCK_WAIT_TIMEOUT ER_LOCK_NOWAIT ER_CHECKREAD ER_XA_RBDEADLOCK',
  permanent: `ER_DUP_ENTRY ER_BAD_NULL_ERROR ER_NO_REFERENCED_ROW_2 ER_ROW_IS_REFERENCED_2 ER_DATA_TOO_LONG
    ER_PARSE_ERROR ER_NO_SUCH_TABLE ER_BAD_FIELD_ERROR ER_ACCESS_DENIED_ERROR`,
});

/** The server's numbers, where its SQLSTATE says too little or misleads. */
const byNumber = kindTable({
  network: '1927 2002 2003 2006 2013 4031',
  timeout: '1969 3024',
  throttled: '1226',
  unavailable: '1021 1040 1041 1047 1053 1114 1203 1836',
  conflict: '1020 1205 1213 1412 1614 3101 3572',
  permanent: '1153 1265 1364 1366 1644 3819',
});

const byMessage = kindPatterns({
  network: /^Can't (add new command when connection is|write) in closed state$/,
  // What a primary says once it has been made a replica.
  unavailable: /server is running with the --(super-)?read-only option/,
});

/** Judges an error number that is known to come from MySQL or MariaDB. */
export const kindOfMysqlNumber = byNumber;

/** mysql, mysql2 and mariadb. What is not here goes by its SQLSTATE. */
export const readMysql: Reader = (shape) => {
  const fromServer = shape.has('sqlState') || textOf(shape.code).startsWith('ER_');
  return firm(byCode(shape.code) ?? (fromServer ? byNumber(shape.at('errno')) : undefined) ?? byMessage(shape.message));
};
