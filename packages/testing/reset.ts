import type { INestApplicationContext } from '@nestjs/common';
import { PATTERN_KEYS, type Registries } from '../core/index.js';
import { ResilienceApp, standaloneRegistries } from '../nestjs/index.js';

type App = Pick<INestApplicationContext, 'get'>;

function registriesOf(app: App): Registries {
  try {
    return app.get<ResilienceApp>(ResilienceApp, { strict: false }).wiring.registries;
  } catch (cause) {
    const fix = 'import ResilienceTestingModule.forRoot(), or call resetResilience() without it';
    throw new Error(`This application has no ResilienceModule; ${fix}.`, { cause });
  }
}

/**
 * Makes every instance forget what earlier tests did: breakers close, limiters refill, and counters,
 * budgets, keys, and the cached values and stateful counts in memory are cleared.
 * Listeners stay. Without `app`, it resets
 * the instances of objects that belong to no application, or to one without either of our modules.
 */
export function resetResilience(app?: App): void {
  for (const registries of app ? [registriesOf(app)] : standaloneRegistries()) {
    for (const key of PATTERN_KEYS) for (const policy of registries[key].getAll()) policy.reset();
  }
}
