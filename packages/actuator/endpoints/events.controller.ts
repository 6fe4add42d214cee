import { Get, Injectable, Req, Res } from '@nestjs/common';
import type { PatternKey, Registry } from '../../core/index.js';
import { EventHistory } from '../activity/event-history.js';
import { ObservedApp } from '../observed-app.js';
import { narrowable, typeFilter } from './event-filter.js';
import { eventJson } from './event-json.js';
import { findInstance } from './find-instance.js';
import { Responder, type HttpRequest } from './responder.js';

/** Lists each pattern's recent events, oldest first. */
@Injectable()
export class EventsController {
  constructor(
    private readonly app: ObservedApp,
    private readonly history: EventHistory,
    private readonly respond: Responder,
  ) {}

  @Get(narrowable('circuitbreakerevents'))
  circuitBreakerEvents(@Req() request: HttpRequest, @Res() response: unknown): void {
    this.list('circuitBreaker', request, response);
  }

  @Get(narrowable('retryevents'))
  retryEvents(@Req() request: HttpRequest, @Res() response: unknown): void {
    this.list('retry', request, response);
  }

  @Get(narrowable('ratelimiterevents'))
  rateLimiterEvents(@Req() request: HttpRequest, @Res() response: unknown): void {
    this.list('rateLimiter', request, response);
  }

  @Get(narrowable('timelimiterevents'))
  timeLimiterEvents(@Req() request: HttpRequest, @Res() response: unknown): void {
    this.list('timeLimiter', request, response);
  }

  @Get(narrowable('bulkheadevents'))
  bulkheadEvents(@Req() request: HttpRequest, @Res() response: unknown): void {
    this.list('bulkhead', request, response);
  }

  private list(pattern: PatternKey, { params: { name, eventType } }: HttpRequest, response: unknown): void {
    const registry: Registry = this.app.wiring.registries[pattern];
    const events = (name === undefined ? registry.getAll() : [findInstance(registry, name)])
      .flatMap((policy) => this.history.of(policy).buffer.toArray())
      .filter(typeFilter(pattern, eventType))
      .sort((a, b) => a.time - b.time);
    this.respond.json(response, { [`${pattern}Events`]: events.map((event) => eventJson(pattern, event)) });
  }
}
