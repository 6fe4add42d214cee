import { Get, Injectable } from '@nestjs/common';
import { Responder, type HttpRequest } from '../endpoints/responder.js';
import { ResilienceHealthIndicator } from './health.indicator.js';

@Injectable()
export class HealthController {
  constructor(
    private readonly indicator: ResilienceHealthIndicator,
    private readonly respond: Responder,
  ) {}

  @Get('health')
  health(_: HttpRequest, response: unknown): void {
    const report = this.indicator.report();
    this.respond.json(response, report, report.status === 'UP' ? 200 : 503);
  }
}
