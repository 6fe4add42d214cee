import { Get, Injectable, Res } from '@nestjs/common';
import type { PatternKey } from '../../core/index.js';
import { ObservedApp } from '../observed-app.js';
import { breakerDetails } from './breaker-details.js';
import { Responder } from './responder.js';

/** Lists each pattern's instances. */
@Injectable()
export class InstancesController {
  constructor(
    private readonly app: ObservedApp,
    private readonly respond: Responder,
  ) {}

  @Get('circuitbreakers')
  circuitBreakers(@Res() response: unknown): void {
    const breakers = this.app.wiring.registries.circuitBreaker.getAll();
    const circuitBreakers = Object.fromEntries(breakers.map((breaker) => [breaker.name, breakerDetails(breaker)]));
    this.respond.json(response, { circuitBreakers });
  }

  @Get('retries')
  retries(@Res() response: unknown): void {
    this.respond.json(response, { retries: this.namesOf('retry') });
  }

  @Get('ratelimiters')
  rateLimiters(@Res() response: unknown): void {
    this.respond.json(response, { rateLimiters: this.namesOf('rateLimiter') });
  }

  @Get('timelimiters')
  timeLimiters(@Res() response: unknown): void {
    this.respond.json(response, { timeLimiters: this.namesOf('timeLimiter') });
  }

  @Get('bulkheads')
  bulkheads(@Res() response: unknown): void {
    this.respond.json(response, { bulkheads: this.namesOf('bulkhead') });
  }

  private namesOf(pattern: PatternKey): string[] {
    return this.app.wiring.registries[pattern]
      .getAll()
      .map(({ name }) => name)
      .sort();
  }
}
