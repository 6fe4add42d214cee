import { describeError, propertyOf, readingOf, wrappedErrors } from '../../core/index.js';

const messageOf = (error: unknown): string => {
  const message = propertyOf(error, 'message');
  return typeof message === 'string' ? message : '';
};

/**
 * What went wrong on the network, where the error itself does not say: fetch throws "fetch failed" for everything, and
 * Node an `AggregateError` with no message for a host with two addresses. Other causes may hold data, and stay hidden.
 */
export function networkCauseOf(error: unknown, { kind, source, status } = readingOf(error)): string | undefined {
  const isFetch = messageOf(error) === 'fetch failed';
  if (!isFetch && (status !== undefined || (kind !== 'network' && kind !== 'timeout'))) return undefined;
  const cause = [...wrappedErrors(source)].find((each) => messageOf(each) && messageOf(each) !== 'fetch failed');
  if (cause === undefined || messageOf(error).includes(messageOf(cause))) return undefined;
  return describeError(cause);
}

/** An error for a line of the log, with its cause if that is on the network. */
export function errorText(error: unknown): string {
  const cause = networkCauseOf(error);
  return cause === undefined ? describeError(error) : `${describeError(error)} (${cause})`;
}
