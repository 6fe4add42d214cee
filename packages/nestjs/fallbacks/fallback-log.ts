import { errorText } from '../logging/error-cause.js';
import type { LogLevel } from '../logging/event-log.js';
import { logger } from '../logging/logger.js';
import type { FallbackEvents } from './fallback-events.js';

/** Writes a line for each fallback that runs, at the levels that log failures. */
export function logFallbacks(events: FallbackEvents, level: LogLevel): void {
  if (level !== 'failures' && level !== 'all') return;
  events.onEvent(({ type, method, fallback, error }) => {
    const outcome = type === 'SUCCESS' ? 'answered' : 'failed too';
    logger.warn(`${method} failed with ${errorText(error)}, and its fallback ${fallback} ${outcome}`);
  });
}
