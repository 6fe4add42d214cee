import { Inject, Injectable } from '@nestjs/common';
import { PATTERN_KEYS, patterns, type NamedPolicy } from '../../core/index.js';
import { eachInstance } from '../../nestjs/index.js';
import { ACTUATOR_OPTIONS, bucketsOf, type ResilienceActuatorOptions } from '../actuator-options.js';
import { ObservedApp } from '../observed-app.js';
import { FallbackCounts } from './fallback-counts.js';
import { InstanceActivity } from './instance-activity.js';

/** Follows the fallbacks, and every instance that there is or will be. */
@Injectable()
export class Activity {
  readonly fallbacks = new FallbackCounts();
  private readonly instances = new WeakMap<NamedPolicy, InstanceActivity>();

  constructor({ wiring }: ObservedApp, @Inject(ACTUATOR_OPTIONS) options: ResilienceActuatorOptions) {
    const keeping = { bounds: options.prometheus ? bucketsOf(options) : [], events: options.endpoints ?? true };
    for (const pattern of PATTERN_KEYS) {
      const { telemetry } = patterns[pattern];
      eachInstance<NamedPolicy>(wiring.registries[pattern], (policy) => {
        const activity = new InstanceActivity(policy, telemetry, keeping);
        this.instances.set(policy, activity);
        const listeners = Object.keys(telemetry.events).map((type) => [type, activity.listenerFor(type)] as const);
        return policy.events.onEach(listeners);
      });
    }
    wiring.fallbackEvents.onEvent((event) => this.fallbacks.add(event));
  }

  /** `policy` must be in one of the registries. */
  of(policy: NamedPolicy): InstanceActivity {
    return this.instances.get(policy)!;
  }
}
