import { availableParallelism } from 'node:os';
import { patterns, type Findings, type OptionsDescription, type Problems } from '../../core/index.js';
import { looseName } from '../sources/property.js';
import type { Entries, Entry, Shelf } from './entries.js';

const DEFAULT_QUEUE = 100;
const { baseConfig, eventConsumerBufferSize, writableStackTraceEnabled } = patterns.bulkhead.pattern.options;

/** Resilience4j's second kind of bulkhead. Node has no threads to pool, so it becomes a bulkhead with a queue. */
export const threadPoolDescription: OptionsDescription = {
  title: 'Thread-pool bulkhead',
  options: {
    maxThreadPoolSize: {
      type: 'integer',
      description:
        'Becomes `maxConcurrentCalls`. Unless above 0: the number of CPUs, or `coreThreadPoolSize` if that is more.',
    },
    coreThreadPoolSize: { type: 'integer', description: 'Only counts when `maxThreadPoolSize` is not set.' },
    queueCapacity: {
      type: 'integer',
      default: DEFAULT_QUEUE,
      description: 'How many calls may wait, for as long as it takes.',
    },
    baseConfig: baseConfig!,
    eventConsumerBufferSize: eventConsumerBufferSize!,
    writableStackTraceEnabled: writableStackTraceEnabled!,
  },
  jvmOnly: ['keepAliveDuration', 'contextPropagators'],
};

function asBulkhead({ layer, origins }: Entry, key: string, source: string, problems: Problems): Entry {
  const {
    maxThreadPoolSize: most = 0,
    coreThreadPoolSize: core = 0,
    queueCapacity: queue = -1,
  } = layer as Record<string, number>;
  if (most > 0 && core > most) {
    problems.errors.push({
      ...origins.get('coreThreadPoolSize'),
      message: `expected at most maxThreadPoolSize (${most}), but got ${core}`,
    });
  }
  const pool = { key, source };
  return {
    source,
    layer: {
      maxConcurrentCalls: most > 0 ? most : Math.max(core, availableParallelism()),
      queueCapacity: queue < 0 ? DEFAULT_QUEUE : queue,
      maxWaitDuration: 0,
      ...(origins.has('eventConsumerBufferSize') && { eventConsumerBufferSize: layer.eventConsumerBufferSize }),
      ...(layer.writableStackTraceEnabled === true && { writableStackTraceEnabled: true }),
    },
    origins: new Map([
      ['maxConcurrentCalls', origins.get('maxThreadPoolSize') ?? pool],
      ['maxWaitDuration', pool],
      ['queueCapacity', pool],
      ...origins,
    ]),
  };
}

/**
 * Turns thread pools into bulkheads. Each is resolved against the pools' own configs first, so that
 * the two `default` configs do not mix. Java allows both kinds under one name, and takes the plain one unless an
 * annotation asks for the pool, so the plain one wins.
 */
export function adoptThreadPools(pools: Entries, bulkheads: Entries, problems: Problems): void {
  const alone = bulkheads.configs.size + bulkheads.instances.size === 0;
  const listed = new Set([...pools.instances.keys()].map(looseName));

  const adopt = (shelf: Shelf, name: string, entry: Entry, taken: boolean): void => {
    const key = `threadPoolBulkhead.${shelf === 'configs' ? shelf : 'instances'}.${name}`;
    const { source } = entry;
    const findings: Findings = { errors: [], warnings: [] };
    const lineage = pools.lineage(name, findings, shelf === 'configs' ? [entry] : pools.own(name));
    for (const { message } of findings.errors)
      problems.errors.push({ key, source, ...entry.origins.get('baseConfig'), message });
    const bulkhead = asBulkhead(pools.merge(lineage), key, source, problems);
    if (!taken) bulkheads.add(shelf, name, bulkhead);
  };

  const named = new Set([...bulkheads.instances.keys()].map(looseName));
  for (const [name, entry] of pools.overrides) {
    if (!listed.has(name)) adopt('overrides', name, entry, named.has(name) || bulkheads.overrides.has(name));
  }
  for (const [name, entry] of pools.instances) adopt('instances', name, entry, bulkheads.instances.has(name));
  for (const [name, entry] of pools.configs) {
    adopt(
      'configs',
      name,
      entry,
      name === 'default' ? !alone : bulkheads.configs.has(name) || named.has(looseName(name)),
    );
  }
}
