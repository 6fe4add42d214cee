import {
  BulkheadFullError,
  CallNotPermittedError,
  classNamesOf,
  MaxRetriesExceededError,
  RequestNotPermittedError,
  RetryExhaustedError,
  type ErrorMatcher,
  type Predicate,
} from '../../../core/index.js';
import { looseName } from '../../sources/property.js';
import * as io from './io-failures.js';
import { allOf, anyOf, hasCode, named, not } from './predicates.js';
import * as store from './store-failures.js';

/** What a well-known Java exception means in Node. */
export interface Counterpart {
  readonly matchers: readonly ErrorMatcher[];
  /** The application's own class or registered error of the same simple name counts too. */
  readonly sharesName: boolean;
}

/** By package: the names of classes, parted by white space, and what they match. */
type Table = Record<string, Record<string, ErrorMatcher | readonly ErrorMatcher[]>>;

/** `Error` keeps its distance, so that a nearer class in another list still wins. The predicate takes the rest. */
const ANYTHING = [Error, (thrown: unknown) => !classNamesOf(thrown).includes('Error')];

/** A JVM's fatal errors. By its last part this name would match every error in Node. */
export const JVM_ERROR = 'java.lang.Error';

const isHttpFailure = anyOf(io.hasErrorStatus, io.isIoFailure);

/** With their package, these mean the same whatever the application has under their simple names. */
const RESERVED: Table = {
  'java.lang': { 'Throwable Exception RuntimeException': ANYTHING, Error: () => false },
  'java.util.concurrent': { TimeoutException: io.isTimeout },
  'java.io': { IOException: io.isIoFailure },
  'java.net': {
    'SocketTimeoutException http.HttpTimeoutException': io.isTimeout,
    ConnectException: io.isConnectFailure,
    SocketException: io.isSocketFailure,
    UnknownHostException: io.isUnknownHost,
  },
  'org.springframework.web.client': {
    HttpServerErrorException: '5xx',
    HttpClientErrorException: '4xx',
    'HttpStatusCodeException RestClientResponseException': io.hasErrorStatus,
    ResourceAccessException: io.isIoFailure,
    RestClientException: isHttpFailure,
  },
  'org.springframework.web.reactive.function.client': {
    WebClientResponseException: io.hasErrorStatus,
    WebClientRequestException: io.isIoFailure,
  },
  feign: { FeignException: isHttpFailure, RetryableException: anyOf(io.isIoFailure, io.asksToWait) },
  'io.github.resilience4j': {
    'circuitbreaker.CallNotPermittedException circuitbreaker.CircuitBreakerOpenException': CallNotPermittedError,
    'ratelimiter.RequestNotPermitted': RequestNotPermittedError,
    'bulkhead.BulkheadFullException': BulkheadFullError,
    'retry.MaxRetriesExceededException retry.MaxRetriesExceeded': MaxRetriesExceededError,
  },
  'org.springframework.retry': { ExhaustedRetryException: RetryExhaustedError },
};

const sql = (...tests: Predicate[]): Predicate => allOf(store.isSqlFailure, ...tests);
const redis = (...tests: Predicate[]): Predicate => allOf(store.isRedisFailure, ...tests);
const dao = (...tests: Predicate[]): Predicate => allOf(store.isStoreFailure, ...tests);
const [timedOut, conflicted, permanent] = [
  store.ofKind('timeout'),
  store.ofKind('conflict'),
  store.ofKind('permanent'),
];
const lostLock = allOf(conflicted, not(store.isStaleVersion));
const isBadGrammar = sql(store.hasState(/^42\w{3}$/));

const APACHE_CORE = { 'NoHttpResponseException ConnectionClosedException': io.isCutOff };
const APACHE_CLIENT = { ConnectTimeoutException: io.isConnectTimeout, HttpHostConnectException: io.isConnectFailure };
const JPA = {
  PersistenceException: sql(),
  OptimisticLockException: store.isStaleVersion,
  'PessimisticLockException LockTimeoutException': sql(lostLock),
  'EntityNotFoundException NoResultException': dao(store.isMissingEntity),
};

/** Where two packages have one simple name, the first says what it means alone. */
const SHARED: Table = {
  'java.io': {
    UncheckedIOException: io.isIoFailure,
    InterruptedIOException: io.isTransportTimeout,
    EOFException: io.isCutOff,
    FileNotFoundException: hasCode(/^ENOENT$/),
  },
  'java.net': { NoRouteToHostException: io.isNoRoute, 'http.HttpConnectTimeoutException': io.isConnectTimeout },
  'java.nio.channels': { ClosedChannelException: io.isCutOff },
  'javax.net.ssl': { 'SSLException SSLHandshakeException': io.isTlsFailure },
  'org.springframework.web': {
    'server.ResponseStatusException ErrorResponseException': io.hasErrorStatus,
    'reactive.function.client.WebClientException': isHttpFailure,
  },
  'io.netty': {
    'handler.timeout.TimeoutException': io.isTransportTimeout,
    'handler.timeout.ReadTimeoutException handler.timeout.WriteTimeoutException': io.isReadTimeout,
    'channel.ConnectTimeoutException': io.isConnectTimeout,
    'channel.AbstractChannel$AnnotatedConnectException': io.isConnectFailure,
  },
  'reactor.netty': { 'http.client.PrematureCloseException channel.AbortedException': io.isCutOff },
  'org.apache.http': APACHE_CORE,
  'org.apache.hc.core5.http': APACHE_CORE,
  'org.apache.http.conn': APACHE_CLIENT,
  'org.apache.hc.client5.http': APACHE_CLIENT,
  'io.grpc': { 'StatusRuntimeException StatusException': io.hasGrpcStatus },
  'java.sql': {
    SQLException: sql(),
    SQLTransientException: sql(store.mayPass),
    SQLNonTransientException: sql(permanent),
    'SQLTransientConnectionException SQLNonTransientConnectionException': sql(store.isUnreachable),
    SQLRecoverableException: sql(store.isUnreachable),
    SQLTimeoutException: sql(timedOut),
    SQLTransactionRollbackException: sql(lostLock),
    SQLIntegrityConstraintViolationException: sql(store.breaksConstraint),
    SQLDataException: sql(store.isBadData),
    SQLSyntaxErrorException: isBadGrammar,
  },
  'org.postgresql.util': { PSQLException: sql() },
  'org.springframework.dao': {
    DataAccessException: dao(),
    TransientDataAccessException: dao(store.mayPass),
    NonTransientDataAccessException: dao(permanent),
    'DataAccessResourceFailureException TransientDataAccessResourceException': dao(store.isUnreachable),
    RecoverableDataAccessException: dao(store.isUnreachable),
    QueryTimeoutException: dao(timedOut),
    ConcurrencyFailureException: dao(conflicted),
    'PessimisticLockingFailureException CannotAcquireLockException': dao(lostLock),
    'DeadlockLoserDataAccessException CannotSerializeTransactionException': dao(lostLock),
    OptimisticLockingFailureException: store.isStaleVersion,
    DataIntegrityViolationException: dao(anyOf(store.breaksConstraint, store.isBadData)),
    DuplicateKeyException: dao(store.isDuplicateKey),
    EmptyResultDataAccessException: dao(store.isMissingEntity),
  },
  'org.springframework': {
    'jdbc.CannotGetJdbcConnectionException transaction.CannotCreateTransactionException': sql(store.isUnreachable),
    'jdbc.BadSqlGrammarException': isBadGrammar,
    'orm.ObjectOptimisticLockingFailureException': store.isStaleVersion,
  },
  'jakarta.persistence': JPA,
  'javax.persistence': JPA,
  'org.hibernate.exception': {
    JDBCConnectionException: sql(store.isUnreachable),
    LockAcquisitionException: sql(lostLock),
  },
  'org.springframework.data.redis': {
    RedisConnectionFailureException: redis(store.isUnreachable),
    RedisSystemException: redis(),
  },
  'io.lettuce.core': {
    RedisException: redis(),
    RedisConnectionException: redis(store.isUnreachable),
    RedisCommandTimeoutException: redis(timedOut),
    RedisCommandExecutionException: store.isRedisReply,
  },
  'redis.clients.jedis.exceptions': {
    JedisException: redis(),
    JedisConnectionException: redis(anyOf(store.isUnreachable, timedOut)),
    JedisDataException: store.isRedisReply,
  },
  'com.mongodb': {
    MongoException: store.isMongoFailure,
    MongoSocketException: allOf(store.isMongoFailure, store.ofKind('network')),
    MongoTimeoutException: allOf(store.isMongoFailure, store.ofKind('timeout', 'unavailable')),
  },
};

/** A class's name without its package, or the class that it is nested in. */
export const simpleName = (name: string): string => name.split(/[.$]/).findLast((part) => part !== '') ?? name;

const isPredicate = (matcher: ErrorMatcher): matcher is Predicate =>
  typeof matcher === 'function' && !matcher.prototype;

function entriesOf(table: Table, sharesName: boolean): [string, Counterpart][] {
  return Object.entries(table).flatMap(([pack, classes]) =>
    Object.entries(classes).flatMap(([names, meaning]) =>
      names.split(' ').map((each): [string, Counterpart] => {
        const name = `${pack}.${each}`;
        const matchers = [meaning].flat().map((matcher) => (isPredicate(matcher) ? named(name, matcher) : matcher));
        return [name, { matchers, sharesName }];
      }),
    ),
  );
}

const BY_FULL_NAME = [...entriesOf(RESERVED, false), ...entriesOf(SHARED, true)];

const COUNTERPARTS = new Map([
  ...BY_FULL_NAME.filter(([name]) => name !== JVM_ERROR)
    .map(([name, { matchers }]): [string, Counterpart] => [simpleName(name), { matchers, sharesName: true }])
    .reverse(),
  ...BY_FULL_NAME,
]);

const HAS_NESTED_STATUSES = /^(Http(ServerError|ClientError|StatusCode)|(Rest|Web)ClientResponse|Feign)Exception$/;

/** The classes nested in those are named for a status as Node words it, or else as here. */
const NESTED_STATUSES = new Map<string, ErrorMatcher>([
  ['unprocessableentity', 422],
  ['unprocessablecontent', 422],
  ['feignclientexception', '4xx'],
  ['feignserverexception', '5xx'],
]);

function nestedStatus(name: string): ErrorMatcher | undefined {
  // From Node 22 on, an `import` of this module also loads a whole HTTP client.
  const { STATUS_CODES } = process.getBuiltinModule('node:http');
  const status = Object.keys(STATUS_CODES).find((code) => looseName(STATUS_CODES[code]!) === name);
  return NESTED_STATUSES.get(name) ?? (status === undefined ? undefined : Number(status));
}

/** Takes a name with or without its package. Undefined for any that is not well known. */
export function counterpartOf(javaName: string): Counterpart | undefined {
  const inner = simpleName(javaName);
  const outerName = javaName.slice(0, -inner.length - 1);
  const outer = HAS_NESTED_STATUSES.test(simpleName(outerName)) ? COUNTERPARTS.get(outerName) : undefined;
  const status = outer && nestedStatus(looseName(inner));
  return status ? { matchers: [status], sharesName: outer.sharesName } : COUNTERPARTS.get(javaName);
}
