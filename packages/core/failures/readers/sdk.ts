import type { FailureKind } from '../failure.js';
import { firm, kindPatterns, kindTable, guess, type Reader } from '../finding.js';
import { textOf, type Shape } from '../shape.js';

/** The `type` or `code` of an error in a stream from Anthropic or OpenAI, and the `error` of Slack's answers. */
const byApiCode = kindTable({
  timeout: 'timeout_error request_timeout',
  throttled: 'rate_limit_error rate_limit_exceeded ratelimited slack_webapi_rate_limited_error',
  unavailable:
    'overloaded_error api_error server_error server_is_overloaded service_unavailable internal_error fatal_error',
  permanent: `invalid_request_error authentication_error permission_error not_found_error request_too_large
    billing_error insufficient_quota context_length_exceeded`,
});

/** Firebase's codes, after the service's name and a slash. */
const byFirebaseCode = kindTable({
  network: 'network-error network-request-failed',
  timeout: 'network-timeout timeout',
  throttled:
    'too-many-requests quota-exceeded message-rate-exceeded device-message-rate-exceeded topics-message-rate-exceeded',
  unavailable: 'internal-error server-unavailable retry-limit-exceeded',
  unknown: 'unknown-error canceled',
});

function kindOfFirebase(shape: Shape): FailureKind | undefined {
  const code = /^[a-z-]+\/([a-z-]+)$/.exec(textOf(shape.code))?.[1];
  return code && (shape.has('errorInfo') || shape.is(/^Firebase/)) ? (byFirebaseCode(code) ?? 'permanent') : undefined;
}

function kindOfApiCode(shape: Shape): FailureKind | undefined {
  // Slack answers 200, and all but a few of its errors are about the request.
  if (shape.code === 'slack_webapi_platform_error') return byApiCode(shape.at('data', 'error')) ?? 'permanent';
  return byApiCode(shape.code) ?? byApiCode(shape.at('type')) ?? byApiCode(shape.at('error', 'type'));
}

/** Supabase keeps only the text of what fetch threw, and Azure only that of a body that was cut off. */
const byMessage = kindPatterns({
  network: /^(TypeError: (fetch failed|terminated)$|FetchError: |Error reading response as text)/,
  timeout: /^TimeoutError: /,
});

/** Errors of SDKs that come with no HTTP status. */
export const readSdk: Reader = (shape) => {
  const kind = kindOfApiCode(shape) ?? kindOfFirebase(shape) ?? byMessage(shape.message);
  if (kind) return firm(kind);
  if (shape.code === 'REQUEST_SEND_ERROR' || shape.code === 'slack_webapi_request_error') return guess('network');
  // node-fetch
  return /^(request|body)-timeout$/.test(textOf(shape.at('type'))) ? firm('timeout') : undefined;
};
