import { Get, Injectable, NotFoundException, type Type } from '@nestjs/common';
import { propertyOf, quote } from '../../core/index.js';
import { Responder, type HttpRequest } from '../endpoints/responder.js';
import type { Health } from './health-report.js';
import { ResilienceHealthIndicator } from './health.indicator.js';

/** Serves one component of the health report. A parameter in its place would take the application's own `health/live`. */
export function componentControllerOf(component: string): Type<object> {
  @Injectable()
  class HealthComponentController {
    constructor(
      private readonly indicator: ResilienceHealthIndicator,
      private readonly respond: Responder,
    ) {}

    @Get([`health/${component}`, `health/${component}/:name`])
    health({ params: { name } }: HttpRequest, response: unknown): void {
      const whole = this.indicator.report().components[component];
      if (!whole) throw new NotFoundException(`This application's health has no component ${component}.`);
      if (name !== undefined && !Object.hasOwn(whole.details ?? {}, name)) {
        const message = `${component} lists no ${quote(name)}; an instance needs registerHealthIndicator: true.`;
        throw new NotFoundException(message);
      }
      const health = name === undefined ? whole : (propertyOf(whole.details, name) as Health);
      this.respond.json(response, health, health.status === 'DOWN' ? 503 : 200);
    }
  }
  return HealthComponentController;
}
