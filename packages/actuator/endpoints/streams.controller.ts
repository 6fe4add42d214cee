import { Get, Injectable } from '@nestjs/common';
import type { CircuitBreaker } from '../../core/index.js';
import { eachInstance } from '../../nestjs/index.js';
import { recordOf } from '../activity/event-record.js';
import { ObservedApp } from '../observed-app.js';
import { EventStreams, type HttpResponse } from './event-streams.js';
import { eventJson, narrowable, typeFilter } from './events.js';
import type { HttpRequest } from './responder.js';

/** Streams breakers' events as they happen. A path may name a breaker that does not exist yet. */
@Injectable()
export class StreamsController {
  constructor(
    private readonly app: ObservedApp,
    private readonly streams: EventStreams,
  ) {}

  @Get(narrowable('streamcircuitbreakerevents'))
  events(request: HttpRequest, response: HttpResponse): void {
    this.stream(request, response, (json) => json);
  }

  @Get(narrowable('hystrixstreamcircuitbreakerevents'))
  eventsWithMetrics(request: HttpRequest, response: HttpResponse): void {
    this.stream(request, response, (json, { metrics, state, config }) => ({
      circuitBreakerRecentEvent: json,
      metrics: {
        failureRate: metrics.failureRate,
        slowCallRate: metrics.slowCallRate,
        numberOfBufferedCalls: metrics.bufferedCalls,
        numberOfSuccessfulCalls: metrics.bufferedCalls - metrics.failedCalls,
        numberOfFailedCalls: metrics.failedCalls,
        numberOfSlowCalls: metrics.slowCalls,
        numberOfSlowSuccessfulCalls: metrics.slowCalls - metrics.slowFailedCalls,
        numberOfSlowFailedCalls: metrics.slowFailedCalls,
        numberOfNotPermittedCalls: metrics.notPermittedCalls,
      },
      currentState: state,
      failureRateThreshold: config.failureRateThreshold,
      slowCallRateThreshold: config.slowCallRateThreshold,
    }));
  }

  private stream(
    { params: { name, eventType } }: HttpRequest,
    response: HttpResponse,
    dataOf: (json: object, breaker: CircuitBreaker) => object,
  ): void {
    const hasWantedType = typeFilter('circuitBreaker', eventType);
    this.streams.open(response, (stream) => {
      const stop = eachInstance(this.app.wiring.registries.circuitBreaker, (breaker) => {
        if (name !== undefined && name !== breaker.name) return () => undefined;
        return breaker.events.onEvent((event) => {
          if (!hasWantedType(event)) return;
          stream.send(event.type, dataOf(eventJson('circuitBreaker', recordOf(event)), breaker), event.name);
        });
      });
      stream.onClose(stop);
      stream.everySecond(() => stream.send('ping', {}));
    });
  }
}
