import type { FailureKind } from '../failure.js';
import { firm, kindPatterns, guess, type Reader } from '../finding.js';
import { valueAt, type Shape } from '../shape.js';

/** How clients commonly name their classes, for those that no other reader knows. */
const byName = kindPatterns({
  timeout: /(Timeout|TimeOut|TimedOut)(Error|Exception)?$/,
  network: /(Connection|Network|Networking|Socket)(Error|Exception)$|^NoLivingConnectionsError$/,
  throttled: /(RateLimit|RateLimited|RateLimitExceeded|Throttling|Throttled|TooManyRequests)(Error|Exception)$/,
  permanent: /Validation(Error|Exception)$|^\$?Zod(Real)?Error$|^(ValiError|UnrecoverableError|JsonWebTokenError)$/,
  bug: /^(Type|Reference|Range|Syntax|Eval|URI|Assertion)Error$/,
});

/** Some clients say only that they were cancelled. Their signal knows whether time ran out. */
function timedOutBySignal(shape: Shape): boolean {
  const reason = shape.at('config', 'signal', 'reason');
  const name = valueAt(reason, 'name');
  return shape.is(/^(Canceled|Gaxios)Error$/) && (name === 'TimeoutError' || name === 'TimeLimitExceededError');
}

function kindOfFlag(shape: Shape): FailureKind | undefined {
  const marked = ['retryable', 'retriable', 'isRetryable'].some((flag) => shape.at(flag) === true);
  return marked ? 'conflict' : undefined;
}

/** What the language and common habits say: the name of a class, or a flag. */
export const readLanguage: Reader = (shape) => {
  if (timedOutBySignal(shape)) return firm('timeout');
  // Text that is no JSON came from elsewhere, and is often a gateway's error page.
  if (shape.is('SyntaxError') && /\bJSON\b/.test(shape.message)) return undefined;
  // class-validator rejects with a list.
  const kind = shape.has('length') && shape.at('0', 'constraints') ? 'permanent' : shape.byName(byName);
  return kind === 'timeout' ? firm(kind) : guess(kind ?? kindOfFlag(shape));
};
