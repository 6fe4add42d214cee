import { firm, kindTable, type Reader } from '../finding.js';
import { textOf } from '../shape.js';

/** Each primary result code by name and by number. */
const byResult = kindTable({
  unavailable: 'NOMEM 7 IOERR 10 FULL 13',
  conflict: 'BUSY 5 LOCKED 6 PROTOCOL 15 SCHEMA 17',
  permanent: 'ERROR 1 PERM 3 READONLY 8 CORRUPT 11 TOOBIG 18 CONSTRAINT 19 MISMATCH 20 AUTH 23 RANGE 25 NOTADB 26',
});

/** An extended result code has the primary one in its low byte. */
const PRIMARY = 0xff;

/** better-sqlite3, sqlite3, libsql and node:sqlite. */
export const readSqlite: Reader = (shape) => {
  const number = shape.code === 'ERR_SQLITE_ERROR' ? shape.at('errcode') : undefined;
  if (typeof number === 'number') return firm(byResult(number & PRIMARY));
  return firm(byResult(/^SQLITE_([A-Z]+)/.exec(textOf(shape.code) || shape.message)?.[1]));
};
