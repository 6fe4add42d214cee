import {
  BadRequestException,
  ForbiddenException,
  Inject,
  Injectable,
  Post,
  UnsupportedMediaTypeException,
} from '@nestjs/common';
import { describeValue, propertyOf, type CircuitBreaker } from '../../core/index.js';
import { ACTUATOR_OPTIONS, type ResilienceActuatorOptions } from '../actuator-options.js';
import { ObservedApp } from '../observed-app.js';
import { findInstance } from './find-instance.js';
import { Responder, type HttpRequest } from './responder.js';

/** Whoever closes a breaker wants calls to go through, for every key. */
function close(breaker: CircuitBreaker): void {
  breaker.transitionTo('CLOSED');
  for (const part of [...breaker.parts()]) if (part.state !== 'CLOSED') part.transitionTo('CLOSED');
}

const UPDATES = new Map<unknown, (breaker: CircuitBreaker) => void>([
  ['CLOSE', close],
  ['FORCE_OPEN', (breaker) => breaker.transitionTo('FORCED_OPEN')],
  ['DISABLE', (breaker) => breaker.transitionTo('DISABLED')],
  ['RESET', (breaker) => breaker.reset()],
]);

/** A guard that goes by a cookie would let another site's page through. A form cannot send JSON, and a script is marked. */
function refuseOtherSites({ headers }: HttpRequest): void {
  if (!/^application\/json\s*(;|$)/i.test(headers['content-type'] ?? '')) {
    throw new UnsupportedMediaTypeException('Send the body as JSON, with Content-Type: application/json.');
  }
  if (headers['sec-fetch-site'] === 'cross-site') {
    throw new ForbiddenException("Another site's page may not change a circuit breaker's state.");
  }
}

/** Changes a breaker's state. */
@Injectable()
export class ControlController {
  constructor(
    private readonly app: ObservedApp,
    private readonly respond: Responder,
    @Inject(ACTUATOR_OPTIONS) private readonly options: ResilienceActuatorOptions,
  ) {}

  @Post('circuitbreakers/:name')
  updateState(request: HttpRequest, response: unknown): void {
    if (!this.options.guards?.length) {
      throw new ForbiddenException('This actuator is read-only. Changing state needs guards in its options.');
    }
    refuseOtherSites(request);
    const breaker = findInstance(this.app.wiring.registries.circuitBreaker, request.params.name!);
    const updateState = propertyOf(request.body, 'updateState');
    const update = UPDATES.get(typeof updateState === 'string' ? updateState.toUpperCase() : updateState);
    if (!update) {
      const got =
        request.body === undefined ? 'no parsed body; is the JSON body parser on?' : describeValue(updateState);
      throw new BadRequestException(`updateState must be one of ${[...UPDATES.keys()].join(', ')}, but got ${got}`);
    }
    update(breaker);
    const { name, state, label } = breaker;
    this.respond.json(response, { circuitBreakerName: name, currentState: state, message: `${label} is now ${state}` });
  }
}
