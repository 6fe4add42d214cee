import { Get, Injectable, type Type } from '@nestjs/common';
import { patterns, type PatternKey, type Registry } from '../../core/index.js';
import { Activity } from '../activity/activity.js';
import { ObservedApp } from '../observed-app.js';
import { eventJson, narrowable, typeFilter } from './events.js';
import { findInstance } from './find-instance.js';
import { Responder, type HttpRequest } from './responder.js';

/** What a pattern's instances are called in routes and JSON. */
export const pluralOf = (pattern: PatternKey): string => `${pattern}s`.replace(/ys$/, 'ies');

/** Lists one pattern's instances, and their recent events, oldest first. */
export function controllerOf(pattern: PatternKey): Type<object> {
  @Injectable()
  class PatternController {
    constructor(
      private readonly app: ObservedApp,
      private readonly activity: Activity,
      private readonly respond: Responder,
    ) {}

    @Get(pluralOf(pattern).toLowerCase())
    instances(_: HttpRequest, response: unknown): void {
      const all = this.app.wiring.registries[pattern].getAll();
      const { details } = patterns[pattern].telemetry;
      const detailed = details && Object.fromEntries(all.map((policy) => [policy.name, details(policy)]));
      this.respond.json(response, { [pluralOf(pattern)]: detailed ?? all.map(({ name }) => name).sort() });
    }

    @Get(narrowable(`${pattern.toLowerCase()}events`))
    events({ params: { name, eventType } }: HttpRequest, response: unknown): void {
      const registry: Registry = this.app.wiring.registries[pattern];
      const events = (name === undefined ? registry.getAll() : [findInstance(registry, name)])
        .flatMap((policy) => this.activity.of(policy).buffer.toArray())
        .filter(typeFilter(pattern, eventType))
        .sort((a, b) => a.time - b.time);
      this.respond.json(response, { [`${pattern}Events`]: events.map((event) => eventJson(pattern, event)) });
    }
  }
  return PatternController;
}
