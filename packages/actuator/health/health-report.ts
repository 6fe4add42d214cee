import { PATTERN_KEYS, patterns, type NamedPolicy, type PatternKey } from '../../core/index.js';
import { pluralOf } from '../endpoints/pattern.controller.js';
import type { ObservedApp } from '../observed-app.js';

export interface Health {
  readonly status: string;
  readonly details?: object;
}

/** Spring Boot's format. */
export interface HealthReport {
  readonly status: 'UP' | 'DOWN';
  readonly components: Readonly<Record<string, Health>>;
}

/** Every component that a report can have. */
export const COMPONENTS = [...PATTERN_KEYS.filter((key) => patterns[key].telemetry.health).map(pluralOf), 'store'];

type Checked = NamedPolicy<{ registerHealthIndicator?: boolean; allowHealthIndicatorToFail?: boolean }>;

/** An instance that may fail the check is listed whether or not it is registered, so that the setting is never inert. */
function patternHealth(pattern: PatternKey, all: Checked[]): Health {
  const listed = all
    .filter(({ config }) => config.registerHealthIndicator || config.allowHealthIndicatorToFail)
    .map((policy) => {
      const { status, refusing, details } = patterns[pattern].telemetry.health!(policy);
      const fails = refusing && policy.config.allowHealthIndicatorToFail;
      return [policy.name, { status: fails ? 'DOWN' : status, details }] as const;
    });
  const status = ['DOWN', 'UP'].find((each) => listed.some(([, health]) => health.status === each)) ?? 'UNKNOWN';
  return { status, details: Object.fromEntries(listed) };
}

/** Trouble elsewhere hits every replica at once, so it makes the report DOWN only where that was asked for. */
export function healthReport({ wiring, store }: ObservedApp, downWhenStoreLost = false): HealthReport {
  const components: Record<string, Health> = {};
  for (const pattern of PATTERN_KEYS) {
    if (!patterns[pattern].telemetry.health || wiring.configuration.patterns[pattern].healthEnabled === false) continue;
    components[pluralOf(pattern)] = patternHealth(pattern, wiring.registries[pattern].getAll() as Checked[]);
  }
  if (store) components.store = { status: store.available ? 'UP' : downWhenStoreLost ? 'DOWN' : 'STORE_LOST' };
  return { status: Object.values(components).some(({ status }) => status === 'DOWN') ? 'DOWN' : 'UP', components };
}
