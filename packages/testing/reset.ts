import type { INestApplicationContext } from '@nestjs/common';
import { PATTERN_KEYS } from '../core/index.js';
import { ResilienceApp } from '../nestjs/index.js';

/**
 * Makes every instance forget what earlier tests did: breakers close, limiters refill, and counters,
 * budgets, keys and in-memory stateful counts are cleared. Listeners stay.
 */
export function resetResilience(app: Pick<INestApplicationContext, 'get'>): void {
  const { registries } = app.get<ResilienceApp>(ResilienceApp, { strict: false }).wiring;
  for (const key of PATTERN_KEYS) for (const policy of registries[key].getAll()) policy.reset();
}
