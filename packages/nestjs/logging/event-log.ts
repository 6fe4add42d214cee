import { PATTERN_KEYS, patterns, quote } from '../../core/index.js';
import type { CircuitBreaker, NamedPolicy, Registries, ResilienceEvent } from '../../core/index.js';
import { eachInstance } from './each-instance.js';
import { errorText } from './error-cause.js';
import { logger } from './logger.js';

export const LOG_LEVELS = ['none', 'transitions', 'failures', 'all'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

const subjectOf = ({ label }: NamedPolicy, key: string | undefined): string =>
  key === undefined ? label : `${label} for ${quote(key)}`;

function eventText(policy: NamedPolicy, { type, key, name, time, ...details }: ResilienceEvent): string {
  const facts = Object.entries(details)
    .filter(([, value]) => value !== undefined)
    .map(([field, value]) => ` ${field}=${field === 'error' ? errorText(value) : String(value)}`);
  return `${subjectOf(policy, key)}: ${type}${facts.join('')}`;
}

/** Writes the events that `level` asks for to Nest's logger. Hearing only transitions costs a call nothing. */
export function logEvents(registries: Registries, level: LogLevel): void {
  for (const pattern of level === 'none' ? [] : PATTERN_KEYS) {
    const { events, states } = patterns[pattern].telemetry;
    if (Object.values(events).includes('transition')) {
      eachInstance<NamedPolicy>(registries[pattern], (policy) =>
        (policy.events as CircuitBreaker['events']).onStateTransition((event) => {
          const { from, to, key } = event;
          const why = 'reason' in event ? `: ${String(event.reason)}` : '';
          logger[states?.[to]?.tone === 'bad' ? 'warn' : 'log'](
            `${subjectOf(policy, key)} went from ${from} to ${to}${why}`,
          );
        }),
      );
    }
    if (level === 'transitions') continue;
    eachInstance<NamedPolicy>(registries[pattern], (policy) =>
      policy.events.onEvent((event) => {
        const kind = events[event.type]!;
        const isGood = kind === 'routine' || kind[0] === 'good';
        if (kind !== 'transition' && (level === 'all' || !isGood))
          logger[isGood ? 'log' : 'warn'](eventText(policy, event));
      }),
    );
  }
}
