// What the routes that list events and those that stream them have in common.
import { BadRequestException } from '@nestjs/common';
import { patterns, quote, type PatternKey } from '../../core/index.js';
import type { EventRecord } from '../activity/event-record.js';

/** The routes of an endpoint that can be narrowed to one instance, and further to one type of event. */
export const narrowable = (path: string): string[] => [path, `${path}/:name`, `${path}/:name/:eventType`];

/** Lets through the type that a path names, in any case, or else everything. */
export function typeFilter(pattern: PatternKey, eventType: string | undefined): (event: EventRecord) => boolean {
  if (eventType === undefined) return () => true;
  const types = Object.keys(patterns[pattern].telemetry.events);
  const wanted = types.find((type) => type === eventType.toUpperCase());
  if (!wanted) throw new BadRequestException(`${quote(eventType)} is not one of the event types ${types.join(', ')}.`);
  return ({ type }) => type === wanted;
}

/** An event under Resilience4j's field names. There, a field that does not apply is null. */
export function eventJson(pattern: PatternKey, record: EventRecord): object {
  const { name, type, time, key, cause, errorMessage = null } = record;
  const own = patterns[pattern].telemetry.eventJson?.(record, errorMessage);
  return { [`${pattern}Name`]: name, type, creationTime: new Date(time).toISOString(), key, ...own, cause };
}
