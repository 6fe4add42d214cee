import {
  describeError,
  PATTERN_KEYS,
  quote,
  type NamedPolicy,
  type Registries,
  type ResilienceEvent,
} from '../../core/index.js';
import { eachInstance } from './each-instance.js';
import { logger } from './logger.js';

export const LOG_LEVELS = ['none', 'transitions', 'failures', 'all'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

const ROUTINE = ['SUCCESS', 'SUCCESSFUL_ACQUIRE', 'CALL_PERMITTED', 'CALL_FINISHED'];

const subjectOf = ({ label }: NamedPolicy, key: string | undefined): string =>
  key === undefined ? label : `${label} for ${quote(key)}`;

function logEvent(policy: NamedPolicy, { type, key, name, time, ...details }: ResilienceEvent): void {
  const facts = Object.entries(details)
    .filter(([, value]) => value !== undefined)
    .map(([field, value]) => ` ${field}=${field === 'error' ? describeError(value) : String(value)}`);
  logger[ROUTINE.includes(type) ? 'log' : 'warn'](`${subjectOf(policy, key)}: ${type}${facts.join('')}`);
}

/** Writes the events that `level` asks for to Nest's logger. */
export function logEvents(registries: Registries, level: LogLevel): void {
  if (level === 'none') return;
  eachInstance(registries.circuitBreaker, (breaker) =>
    breaker.events.onStateTransition(({ from, to, key }) => {
      logger[to === 'OPEN' || to === 'FORCED_OPEN' ? 'warn' : 'log'](
        `${subjectOf(breaker, key)} went from ${from} to ${to}`,
      );
    }),
  );
  if (level === 'transitions') return;
  for (const key of PATTERN_KEYS) {
    eachInstance<NamedPolicy>(registries[key], (policy) =>
      policy.events.onEvent((event) => {
        if (event.type !== 'STATE_TRANSITION' && (level === 'all' || !ROUTINE.includes(event.type)))
          logEvent(policy, event);
      }),
    );
  }
}
