import { firm, kindPatterns, kindTable, type Finding, type Reader } from '../finding.js';
import { textOf } from '../shape.js';

const DEAD_TRANSACTION = '25P02';

/** These are known well enough to be believed on any error. */
const byState = kindTable({
  network: '08000 08001 08003 08006 08007 08S01',
  timeout: '57014 25P03 25P04 57P05',
  // 25006 is a write to what has become a replica.
  unavailable: '08004 25006 53000 53100 53200 53300 53400 57P01 57P02 57P03',
  conflict: '40001 40P01 55P03 55006',
  permanent: '22001 22003 22007 22012 22P02 23502 23503 23505 23514 23P01 25P02 28P01 40002 42501 42601 42703 42P01',
});

/** By the first two characters. */
const byClass = kindTable({
  network: '08',
  unavailable: '53 57 58',
  conflict: '40',
  permanent: '0A 21 22 23 28 3D 3F 42 44 54 P0',
});

/** Judges an SQLSTATE that is known to come from a database. */
export function judgeSqlState(state: string): Finding | undefined {
  const kind = /^[0-9A-Z]{5}$/.test(state) ? (byState(state) ?? byClass(state.slice(0, 2))) : undefined;
  return kind && { kind, deadTransaction: state === DEAD_TRANSACTION };
}

/** The codes of postgres.js and PostgREST. */
const byClientCode = kindTable({
  network: 'CONNECTION_CLOSED CONNECTION_DESTROYED',
  timeout: 'CONNECT_TIMEOUT PGRST003',
  unavailable: 'PGRST000 PGRST001 PGRST002',
});

/** pg gives its own errors no code. */
const byMessage = kindPatterns({
  timeout:
    /^(Connection terminated due to connection timeout|timeout exceeded when trying to connect|timeout expired|Query read timeout)$/,
  network: /^(Connection terminated( unexpectedly)?|Client has encountered a connection error and is not queryable)$/,
});

/** pg, postgres.js, PGlite and PostgREST, and other drivers that give an SQLSTATE. */
export const readPostgres: Reader = (shape) => {
  const code = textOf(shape.code);
  const fromDatabase =
    shape.has('severity') || shape.has('routine') || shape.has('hint') || shape.is(/^(Postgres|Database)Error$/);
  const state = textOf(shape.at('sqlState') ?? shape.at('sqlstate')) || (fromDatabase || byState(code) ? code : '');
  if (/current transaction is aborted, commands ignored/.test(shape.message) && !state)
    return judgeSqlState(DEAD_TRANSACTION);
  return (
    judgeSqlState(state) ??
    firm(byClientCode(code) ?? (/^PGRST[123]\d\d$/.test(code) ? 'permanent' : byMessage(shape.message)))
  );
};
