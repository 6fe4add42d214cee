import { kindTable, guess, type Reader } from '../finding.js';

/** The classes of TypeORM, Sequelize, MikroORM, Knex, Objection and Kysely. */
const byName = kindTable({
  network: `SequelizeConnectionError SequelizeConnectionRefusedError SequelizeHostNotFoundError
    SequelizeHostNotReachableError ConnectionException`,
  timeout:
    'SequelizeConnectionTimedOutError SequelizeConnectionAcquireTimeoutError SequelizeTimeoutError KnexTimeoutError',
  conflict: `OptimisticLockVersionMismatchError SequelizeOptimisticLockError OptimisticLockError DeadlockException
    LockWaitTimeoutException`,
  permanent: `EntityNotFoundError SequelizeValidationError SequelizeUniqueConstraintError SequelizeEmptyResultError
    SequelizeForeignKeyConstraintError SequelizeExclusionConstraintError SequelizeAccessDeniedError NotFoundError
    ConstraintViolationException ConstraintViolationError DataError NoResultError`,
  bug: 'EntityMetadataNotFoundError EntityPropertyNotFoundError',
});

/** What an ORM says by the class of its error. The driver's error inside, if there is one, knows better. */
export const readOrm: Reader = (shape) => guess(shape.byName(byName));
