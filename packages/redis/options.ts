import {
  hasMethod,
  isRecord,
  parseOptions,
  Problems,
  processLogger,
  resolveConfig,
  type Duration,
  type OptionsDescription,
  type ResilienceLogger,
} from '../core/index.js';

export interface RedisStoreOptions {
  /** Begins every key. Replicas share state when their prefix is the same. @default 'seawall' */
  prefix?: string;
  /** How long to wait for an answer before Redis counts as unavailable. @default '500ms' */
  timeout?: Duration;
  /** How long a dead replica keeps its bulkhead slots and half-open trials. @default '10s' */
  leaseDuration?: Duration;
  /** How often to ask for other replicas' breaker transitions, and for Redis itself during an outage. @default '100ms' */
  pollInterval?: Duration;
  /** Hears of outages. @default the Nest application's logger, or else process.emitWarning */
  logger?: ResilienceLogger;
}

export interface RedisStoreConfig {
  readonly prefix: string;
  readonly timeout: number;
  readonly leaseDuration: number;
  readonly pollInterval: number;
  readonly logger?: ResilienceLogger;
}

const HOUR = 3_600_000;

const description: OptionsDescription<RedisStoreConfig> = {
  title: 'RedisStore',
  options: {
    prefix: { type: 'string', default: 'seawall', description: 'Begins every key.' },
    timeout: { type: 'duration', default: 500, min: 1, max: HOUR, description: 'How long to wait for an answer.' },
    leaseDuration: { type: 'duration', default: 10_000, min: 100, max: HOUR, description: 'How long a lease lasts.' },
    pollInterval: { type: 'duration', default: 100, min: 1, max: HOUR, description: 'How often to ask for news.' },
    logger: {
      type: 'code',
      expected: 'an object with warn',
      accepts: (value) => isRecord(value) && hasMethod(value, 'warn'),
      description: 'Hears of outages.',
    },
  },
};

export function configOf(options: RedisStoreOptions): RedisStoreConfig {
  const problems = new Problems();
  const config = problems.within(description.title, (findings) => {
    const resolved = resolveConfig(description, parseOptions(description, options, findings));
    if (/[{}]/.test(resolved.prefix)) {
      findings.errors.push({ key: 'prefix', message: 'braces choose a slot in a cluster; leave them out' });
    }
    return resolved;
  });
  problems.settle(config.logger ?? processLogger);
  return config;
}
