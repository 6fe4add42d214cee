import { ManualClock, Problems, Scheduler, type Registry } from '../../packages/core/index.js';

/** An environment for policies, with a manual clock and a logger that collects into `warnings`. */
export function manualEnvironment() {
  const warnings: string[] = [];
  const clock = new ManualClock();
  return { clock, warnings, logger: { warn: (message: string) => void warnings.push(message) } };
}

/** The same with the one scheduler that an application's policies share, and close through. */
export function applicationEnvironment({ skipsWaits = false } = {}) {
  const environment = manualEnvironment();
  return { ...environment, scheduler: new Scheduler(environment.clock, skipsWaits) };
}

/** Gives a registry a new configuration, as an application's reload does. */
export function reload(registry: Registry, config: object): void {
  const problems = new Problems();
  const change = registry.prepare(config, problems);
  problems.settle({ warn: () => undefined });
  change.apply();
}
