import { Inject, Injectable } from '@nestjs/common';
import { ACTUATOR_OPTIONS, type ResilienceActuatorOptions } from '../actuator-options.js';
import { ObservedApp } from '../observed-app.js';
import { terminusNeedsThrow } from '../peers.js';
import { healthReport, type HealthReport } from './health-report.js';

/** The health of the instances and the shared store, as an indicator for @nestjs/terminus. */
@Injectable()
export class ResilienceHealthIndicator {
  /** @internal */
  constructor(
    @Inject(ACTUATOR_OPTIONS) private readonly options: ResilienceActuatorOptions,
    private readonly app: ObservedApp,
  ) {}

  /**
   * Down only for an instance with `allowHealthIndicatorToFail`, or for a lost store with `downWhenStoreLost`.
   * Beside Terminus 10 or older, a result that is down is thrown, as those versions need.
   */
  isHealthy<Key extends string = 'resilience'>(key?: Key): Record<Key, { status: 'up' | 'down' }> {
    const { status, components } = this.report();
    const causes = { [key ?? 'resilience']: { status: status === 'UP' ? 'up' : 'down', ...components } };
    if (status === 'DOWN' && terminusNeedsThrow()) {
      throw Object.assign(new Error('The resilience health check is down.'), { isHealthCheckError: true, causes });
    }
    return causes as Record<Key, { status: 'up' | 'down' }>;
  }

  /** @internal */
  report(): HealthReport {
    return healthReport(this.app, this.options.downWhenStoreLost);
  }
}
