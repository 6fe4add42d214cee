import { Get, Inject, Injectable, NotFoundException } from '@nestjs/common';
import { quote } from '../../core/index.js';
import { Responder, type HttpRequest } from '../endpoints/responder.js';
import { meterJson, meterNames, parseTags } from './meter-json.js';
import { Meters } from './meters.js';
import { PrometheusExport } from './prometheus.js';

@Injectable()
export class MetricsController {
  constructor(
    private readonly meters: Meters,
    private readonly respond: Responder,
    @Inject(PrometheusExport) private readonly prometheusExport: PrometheusExport | null,
  ) {}

  @Get('metrics')
  names(_: HttpRequest, response: unknown): void {
    this.respond.json(response, { names: meterNames(this.meters) });
  }

  @Get('metrics/:name')
  meter({ params, query }: HttpRequest, response: unknown): void {
    const tags = parseTags(query.tag);
    const json = meterJson(this.meters, params.name!, tags);
    if (!json) {
      throw new NotFoundException(`There is no metric ${quote(params.name!)}${tags.length ? ' with these tags' : ''}.`);
    }
    this.respond.json(response, json);
  }

  @Get('prometheus')
  async prometheus(_: HttpRequest, response: unknown): Promise<void> {
    if (!this.prometheusExport) {
      throw new NotFoundException("Prometheus metrics are off. Add prometheus: true to the actuator's options.");
    }
    const { registry } = this.prometheusExport;
    this.respond.send(response, await registry.metrics(), { 'Content-Type': registry.contentType });
  }
}
