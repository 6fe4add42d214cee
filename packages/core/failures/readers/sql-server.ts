import { firm, kindTable, guess, type Reader } from '../finding.js';

const byNumber = kindTable({
  throttled: '10928 10929 40501 49918 49919 49920',
  unavailable: '701 1105 4221 9002 17809 40143 40197 40540 40613',
  conflict: '1205 1222 3960 41301 41302 41305 41325',
  permanent: '102 156 207 208 229 241 245 515 547 2601 2627 2628 8114 8115 8134 8152 18456',
});

/** A transaction that can only be rolled back, or that the server has rolled back already. */
const DEAD_TRANSACTION: readonly unknown[] = [3930, 3971];

const byCode = kindTable({ network: 'ESOCKET ECONNCLOSED EINSTLOOKUP', permanent: 'ELOGIN' });

/** mssql and tedious. */
export const readSqlServer: Reader = (shape) => {
  const number = shape.code === 'EREQUEST' ? shape.at('number') : undefined;
  const aborted = shape.code === 'EABORT' && shape.is('TransactionError');
  if (aborted || DEAD_TRANSACTION.includes(number)) return { kind: 'permanent', deadTransaction: true };
  if (shape.code === 'ELOGIN' && shape.at('isTransient') === true) return firm('unavailable');
  return firm(byNumber(number)) ?? guess(byCode(shape.code));
};
