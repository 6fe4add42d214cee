import { describeError } from '../errors/text.js';

/** Where policies report what must not fail a call: a listener that threw, an old option name. */
export interface ResilienceLogger {
  warn(message: string): void;
}

export const processLogger: ResilienceLogger = {
  warn: (message) => process.emitWarning(message, 'ResilienceWarning'),
};

/** Reports that a user's callback, described by `culprit`, threw. */
export function reportFailure(logger: ResilienceLogger, culprit: string, error: unknown): void {
  logger.warn(`${culprit} failed with ${describeError(error)}`);
}
