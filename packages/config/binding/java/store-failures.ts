import {
  isTransient,
  propertyOf,
  readingOf,
  readMysql,
  readOrm,
  readPostgres,
  readPrisma,
  readRedis,
  readSqlite,
  readSqlServer,
  Shape,
  type FailureKind,
  type Predicate,
  type Reader,
} from '../../../core/index.js';
import { hasErrorStatus, hasGrpcStatus, isIoFailure, wasUnsent } from './io-failures.js';
import { allOf, anyOf, has, hasCode, not, wrapping } from './predicates.js';

const hasClass = (pattern: RegExp): Predicate => wrapping((error) => new Shape(error).is(pattern));

const knownTo = (...readers: Reader[]): Predicate =>
  wrapping((error) => readers.some((read) => read(new Shape(error)) !== undefined));

export const ofKind =
  (...kinds: FailureKind[]): Predicate =>
  (error) =>
    kinds.includes(readingOf(error).kind);

export const mayPass: Predicate = (error) => isTransient(readingOf(error));

/** Some HTTP clients name their classes as ORMs do, and only the status tells them apart. */
const fromSql = anyOf(
  knownTo(readPostgres, readMysql, readSqlite, readSqlServer, readPrisma),
  allOf(knownTo(readOrm), not(hasErrorStatus)),
  hasClass(/^(TypeORMError|DatabaseError|PostgresError|DriverException|MSSQLError|DBError)$|^(Sequelize|PrismaClient)/),
  hasCode(/^(ER_|SQLITE_|ORA-\d)/),
);
const fromMongo = hasClass(/^Mongo/);
export const isRedisReply = hasClass(/^(ReplyError|ErrorReply)$/);
const fromRedis = anyOf(knownTo(readRedis), isRedisReply, hasClass(/^RedisError$/));

const fromHttpClient = anyOf(
  hasErrorStatus,
  hasGrpcStatus,
  hasCode(/^UND_ERR_/),
  hasClass(/^(AxiosError|RequestError|FetchError|APIError|DOMException)$/),
  wrapping(has('message', /^(fetch failed|terminated|socket hang up)$/)),
);

/** Drivers pass a socket's error on as it is, so one that no client has marked may be any driver's. */
const isBareSocketFailure = allOf(
  ofKind('network', 'timeout'),
  isIoFailure,
  not(anyOf(fromHttpClient, fromSql, fromMongo, fromRedis)),
);

export const isSqlFailure = anyOf(fromSql, isBareSocketFailure);
export const isMongoFailure = anyOf(fromMongo, isBareSocketFailure);
export const isRedisFailure = anyOf(fromRedis, isBareSocketFailure);
export const isStoreFailure = anyOf(fromSql, fromMongo, fromRedis, isBareSocketFailure);

/** The store could not be reached, or had no connection to give. */
export const isUnreachable = anyOf(
  ofKind('network', 'unavailable'),
  wasUnsent,
  allOf(ofKind('timeout'), wrapping(has('message', /connect|acquir|^timeout expired$/i))),
);

/** Drivers give the SQLSTATE under one of these names. */
export const hasState = (pattern: RegExp): Predicate => wrapping(anyOf(has('code', pattern), has('sqlState', pattern)));

const hasNumber = (...numbers: unknown[]): Predicate =>
  wrapping((error) => ['code', 'number'].some((key) => numbers.includes(propertyOf(error, key))));

export const isDuplicateKey = anyOf(
  hasCode(/^(23505|ER_DUP_ENTRY|P2002|SQLITE_CONSTRAINT_(UNIQUE|PRIMARYKEY)|ORA-00001)$/),
  hasNumber(11000, 11001, 2601, 2627),
  hasClass(/Unique(Constraint|Violation)/),
);

export const breaksConstraint = anyOf(
  isDuplicateKey,
  hasState(/^23\w{3}$/),
  hasCode(/^(SQLITE_CONSTRAINT|P20(03|04|11|14)$)/),
  hasNumber(515, 547),
  hasClass(/Constraint(Violation)?(Error|Exception)$/),
);

export const isBadData = anyOf(hasState(/^22\w{3}$/), hasCode(/^P20(00|20)$/));

export const isStaleVersion = hasClass(/OptimisticLock|^VersionError$/);

export const isMissingEntity = anyOf(
  hasClass(/^(EntityNotFound|NotFound|DocumentNotFound|NoResult|SequelizeEmptyResult)Error$/),
  hasCode(/^P2025$/),
);
