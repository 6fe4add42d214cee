import type { FactoryProvider } from '@nestjs/common';
import { ResilienceConfigError } from '../core/index.js';
import { ResilienceApp } from '../nestjs/index.js';
import { MODULE_NAME } from './actuator-options.js';

/** What the actuator sees of a `ResilienceApp`. It leaves out the lifecycle hooks, which Nest would call again. */
export abstract class ObservedApp implements Pick<ResilienceApp, 'wiring' | 'clock' | 'store'> {
  abstract readonly wiring: ResilienceApp['wiring'];
  abstract readonly clock: ResilienceApp['clock'];
  abstract readonly store: ResilienceApp['store'];
}

/** Nest's own error for a missing `ResilienceModule` would name only classes that users do not know. */
export const observedAppProvider: FactoryProvider<ObservedApp> = {
  provide: ObservedApp,
  inject: [{ token: ResilienceApp, optional: true }],
  useFactory: (app?: ResilienceApp) => {
    if (app) return { wiring: app.wiring, clock: app.clock, store: app.store };
    const message = 'has nothing to show; import ResilienceModule.forRoot() in the root module too';
    throw new ResilienceConfigError([{ key: MODULE_NAME, message }]);
  },
};
