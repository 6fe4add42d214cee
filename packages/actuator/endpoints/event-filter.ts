import { BadRequestException } from '@nestjs/common';
import { quote, type PatternKey } from '../../core/index.js';
import type { EventRecord } from '../activity/event-record.js';

const EVENT_TYPES: Record<PatternKey, readonly EventRecord['type'][]> = {
  retry: ['RETRY', 'SUCCESS', 'ERROR', 'IGNORED_ERROR'],
  circuitBreaker: [
    'SUCCESS',
    'ERROR',
    'IGNORED_ERROR',
    'NOT_PERMITTED',
    'STATE_TRANSITION',
    'RESET',
    'FAILURE_RATE_EXCEEDED',
    'SLOW_CALL_RATE_EXCEEDED',
  ],
  rateLimiter: ['SUCCESSFUL_ACQUIRE', 'FAILED_ACQUIRE', 'DRAINED'],
  timeLimiter: ['SUCCESS', 'ERROR', 'TIMEOUT'],
  bulkhead: ['CALL_PERMITTED', 'CALL_REJECTED', 'CALL_FINISHED'],
};

/** The routes of an endpoint that can be narrowed to one instance, and further to one type of event. */
export const narrowable = (path: string): string[] => [path, `${path}/:name`, `${path}/:name/:eventType`];

/** Lets through the type that a path names, in any case, or else everything. */
export function typeFilter(pattern: PatternKey, eventType: string | undefined): (event: EventRecord) => boolean {
  if (eventType === undefined) return () => true;
  const types = EVENT_TYPES[pattern];
  const wanted = types.find((type) => type === eventType.toUpperCase());
  if (!wanted) throw new BadRequestException(`${quote(eventType)} is not one of the event types ${types.join(', ')}.`);
  return ({ type }) => type === wanted;
}
