import { STATUS_CODES } from 'node:http';
import {
  BulkheadFullError,
  CallNotPermittedError,
  classNamesOf,
  httpStatusOf,
  MaxRetriesExceededError,
  propertyOf,
  RequestNotPermittedError,
  RetryExhaustedError,
  TimeLimitExceededError,
  wrappedErrors,
  type ErrorMatcher,
  type Predicate,
} from '../../core/index.js';
import { looseName } from '../sources/property.js';

/** Tests an error and all that it wraps, since `fetch` and others hide the telling one in `cause`. */
const wrapping =
  (test: Predicate): Predicate =>
  (error) =>
    [...wrappedErrors(error)].some(test);

const has = (error: unknown, key: string, pattern: RegExp): boolean => {
  const value = propertyOf(error, key);
  return typeof value === 'string' && pattern.test(value);
};

const socketTimedOut = (error: unknown): boolean =>
  has(error, 'code', /^(ETIMEDOUT|ESOCKETTIMEDOUT|ERR_SOCKET_CONNECTION_TIMEOUT|UND_ERR_\w+_TIMEOUT)$/) ||
  // Axios and superagent report their own timeout with this code.
  (has(error, 'code', /^ECONNABORTED$/) && has(error, 'message', /timeout/i));

const isTimeout = wrapping(
  (error) => error instanceof TimeLimitExceededError || socketTimedOut(error) || has(error, 'name', /Timeout(Error)?$/),
);

const isUnknownHost = wrapping((error) => has(error, 'code', /^(ENOTFOUND|EAI_[A-Z]+)$/));

const isConnectFailure = wrapping(
  (error) =>
    has(
      error,
      'code',
      /^(ECONNREFUSED|EHOSTUNREACH|EHOSTDOWN|ENETUNREACH|ENETDOWN|UND_ERR_CONNECT_TIMEOUT|ERR_SOCKET_CONNECTION_TIMEOUT)$/,
    ) || propertyOf(error, 'syscall') === 'connect',
);

const isSocketFailure = wrapping(
  (error) =>
    isConnectFailure(error) ||
    has(error, 'code', /^(ECONNRESET|ECONNABORTED|ENETRESET|ENOTCONN|EPIPE|UND_ERR_SOCKET)$/),
);

const isIoFailure: Predicate = (thrown) =>
  isSocketFailure(thrown) ||
  isUnknownHost(thrown) ||
  wrapping(
    (error) =>
      socketTimedOut(error) ||
      typeof propertyOf(error, 'syscall') === 'string' ||
      has(
        error,
        'code',
        /^(EIO|EPROTO|ERR_NETWORK|ERR_STREAM_PREMATURE_CLOSE|UND_ERR_RES_CONTENT_LENGTH_MISMATCH)$|^(ERR_SSL|ERR_HTTP2_(STREAM|SESSION|GOAWAY)|HPE)_/,
      ),
  )(thrown);

const hasErrorStatus: Predicate = (error) => (httpStatusOf(error) ?? 0) >= 400;

/** `Error` keeps its distance, so that a nearer class in another list still wins. The predicate takes the rest. */
const ANYTHING = [Error, (thrown: unknown) => !classNamesOf(thrown).includes('Error')];

const SPRING_CLIENT = 'org.springframework.web.client';
const SPRING_REACTIVE = 'org.springframework.web.reactive.function.client';
const RESILIENCE4J = 'io.github.resilience4j';

const HTTP_ERRORS = new Map<string, ErrorMatcher>([
  [`${SPRING_CLIENT}.HttpServerErrorException`, '5xx'],
  [`${SPRING_CLIENT}.HttpClientErrorException`, '4xx'],
  [`${SPRING_CLIENT}.HttpStatusCodeException`, hasErrorStatus],
  [`${SPRING_CLIENT}.RestClientResponseException`, hasErrorStatus],
  [`${SPRING_REACTIVE}.WebClientResponseException`, hasErrorStatus],
  ['feign.FeignException', hasErrorStatus],
]);

/** The classes nested in those above are named for a status, or for a range of them. */
const NESTED_STATUSES = new Map<string, ErrorMatcher>([
  ...Object.entries(STATUS_CODES).map(([status, text]) => [looseName(text!), Number(status)] as const),
  ['unprocessableentity', 422],
  ['unprocessablecontent', 422],
  ['feignclientexception', '4xx'],
  ['feignserverexception', '5xx'],
]);

const COUNTERPARTS = new Map<string, readonly ErrorMatcher[]>([
  ...[...HTTP_ERRORS].map(([name, matcher]) => [name, [matcher]] as const),
  ['java.lang.Throwable', ANYTHING],
  ['java.lang.Exception', ANYTHING],
  ['java.lang.RuntimeException', ANYTHING],
  // A JVM's fatal errors. By its last part this name would match every error in Node.
  ['java.lang.Error', [() => false]],
  ['java.util.concurrent.TimeoutException', [isTimeout]],
  ['java.net.SocketTimeoutException', [isTimeout]],
  ['java.net.http.HttpTimeoutException', [isTimeout]],
  ['java.io.IOException', [isIoFailure]],
  ['java.net.ConnectException', [isConnectFailure]],
  ['java.net.SocketException', [isSocketFailure]],
  ['java.net.UnknownHostException', [isUnknownHost]],
  [`${SPRING_CLIENT}.ResourceAccessException`, [isIoFailure]],
  [`${SPRING_CLIENT}.RestClientException`, [(error: unknown) => hasErrorStatus(error) || isIoFailure(error)]],
  [`${SPRING_REACTIVE}.WebClientRequestException`, [isIoFailure]],
  ['feign.RetryableException', [isIoFailure]],
  [`${RESILIENCE4J}.circuitbreaker.CallNotPermittedException`, [CallNotPermittedError]],
  [`${RESILIENCE4J}.circuitbreaker.CircuitBreakerOpenException`, [CallNotPermittedError]],
  [`${RESILIENCE4J}.ratelimiter.RequestNotPermitted`, [RequestNotPermittedError]],
  [`${RESILIENCE4J}.bulkhead.BulkheadFullException`, [BulkheadFullError]],
  [`${RESILIENCE4J}.retry.MaxRetriesExceededException`, [MaxRetriesExceededError]],
  [`${RESILIENCE4J}.retry.MaxRetriesExceeded`, [MaxRetriesExceededError]],
  ['org.springframework.retry.ExhaustedRetryException', [RetryExhaustedError]],
]);

/** A copy of `fn` under another name, which is what listings of a config show. */
export function named<Args extends unknown[], Result>(name: string, fn: (...args: Args) => Result): typeof fn {
  return Object.defineProperty((...args: Args) => fn(...args), 'name', { value: name });
}

const isPredicate = (matcher: ErrorMatcher): matcher is Predicate =>
  typeof matcher === 'function' && !matcher.prototype;

const MATCHERS = new Map(
  [...COUNTERPARTS].map(([name, matchers]) => [
    name,
    matchers.map((each) => (isPredicate(each) ? named(name, each) : each)),
  ]),
);

/** What a well-known Java exception means in Node, or undefined for any other name. */
export function counterpartOf(javaName: string): readonly ErrorMatcher[] | undefined {
  const cut = Math.max(javaName.lastIndexOf('$'), javaName.lastIndexOf('.'));
  const status = HTTP_ERRORS.has(javaName.slice(0, cut)) && NESTED_STATUSES.get(looseName(javaName.slice(cut + 1)));
  return status ? [status] : MATCHERS.get(javaName);
}
