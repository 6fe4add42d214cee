import { firm, kindTable, type Finding, type Reader } from '../finding.js';
import { textOf, valueAt } from '../shape.js';
import { kindOfMysqlNumber } from './mysql.js';
import { judgeSqlState } from './postgres.js';

const byCode = kindTable({
  network: 'P1001 P1017 P5010',
  timeout: 'P1002 P1008 P2024 P6004',
  throttled: 'P5011',
  unavailable: 'P2037',
  conflict: 'P2034',
  permanent: `P1000 P1003 P1010 P1011 P1012 P1013 P2000 P2001 P2002 P2003 P2004 P2005 P2006 P2007 P2008 P2009 P2011
    P2012 P2013 P2014 P2015 P2016 P2017 P2018 P2019 P2020 P2021 P2022 P2023 P2025 P2026 P2029 P2033`,
});

/** The `kind` that a driver adapter gives to the cause of its error. */
const byAdapterKind = kindTable({
  network: 'DatabaseNotReachable ConnectionClosed',
  timeout: 'SocketTimeout',
  unavailable: 'TooManyConnections',
  conflict: 'TransactionWriteConflict',
  permanent: `UniqueConstraintViolation NullConstraintViolation ForeignKeyConstraintViolation LengthMismatch
    ValueOutOfRange TableDoesNotExist ColumnNotFound AuthenticationFailed DatabaseDoesNotExist DatabaseAccessDenied
    RestrictViolation InvalidInputValue InconsistentColumnData TlsConnectionError`,
});

/** What Prisma has no code for keeps the database's own, in `meta`, on an adapter's error, or only in the message. */
const CODE_IN_MESSAGE = /(?:PostgresError \{ code: |ServerError \{ code: |Code: )["`]?([0-9A-Z]{4,5})\b/;

function judgeDatabaseCode(code: unknown): Finding | undefined {
  return firm(kindOfMysqlNumber(code)) ?? judgeSqlState(textOf(code));
}

/** Prisma's client, with its engine or with a driver adapter. */
export const readPrisma: Reader = (shape) => {
  const isAdapters = shape.is('DriverAdapterError');
  if (!isAdapters && !shape.is(/^PrismaClient/) && !shape.has('clientVersion')) return undefined;
  if (shape.is('PrismaClientValidationError')) return firm('permanent');
  const code = shape.code ?? shape.at('errorCode');
  if (code === 'P2028')
    return /in the given time|expired transaction/.test(shape.message) ? firm('timeout') : undefined;
  const adapted = isAdapters ? shape.at('cause') : shape.at('meta', 'driverAdapterError', 'cause');
  return (
    firm(byCode(code) ?? byAdapterKind(valueAt(adapted, 'kind'))) ??
    judgeDatabaseCode(valueAt(adapted, 'originalCode') ?? valueAt(adapted, 'code') ?? shape.at('meta', 'code')) ??
    judgeDatabaseCode(CODE_IN_MESSAGE.exec(shape.message)?.[1]) ??
    firm(/Can't reach database server/.test(shape.message) ? 'network' : undefined)
  );
};
