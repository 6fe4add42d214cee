import { combine, counter, gauge, highest, oneOf, sum, telemetry } from '../policy/telemetry.js';
import type { Adaptive } from './adaptive.js';

/** From the best to the worst. */
const states = {
  HEALTHY: { tone: 'good', label: 'Healthy' },
  LIMITING: { tone: 'warn', label: 'Limiting' },
  PACING: { tone: 'warn', label: 'Pacing' },
  DOWN: { tone: 'bad', label: 'Down' },
} as const satisfies Record<Adaptive['state'], unknown>;

const SHED = {
  overloaded: 'The upstream is full',
  throttled: 'Its quota is used up',
  down: 'The upstream is down',
  deadline: 'Too little time was left',
};

/** With keys, the worst of them. -1 stands for no limit, which JSON and charts have no other way to say. */
function levels(adaptive: Adaptive) {
  const all = [adaptive, ...adaptive.parts()];
  const rules = {
    limit: Math.min,
    callsPerSecond: Math.min,
    usualLatencyMs: Math.max,
    inFlight: sum,
    queuedCalls: sum,
  };
  const { limit, callsPerSecond, ...rest } = combine(all, rules);
  const state = Object.keys(states).findLast((each) => all.some((part) => part.state === each))!;
  const orNone = (value: number): number => (Number.isFinite(value) ? value : -1);
  return { state, limit: orNone(limit), callsPerSecond: orNone(callsPerSecond), ...rest, keyCount: adaptive.keyCount };
}

export const adaptiveTelemetry = telemetry<Adaptive, typeof levels>({
  title: 'Adaptive',
  events: {
    SUCCESS: 'routine',
    ERROR: ['bad', 'Call failed'],
    TIMEOUT: ['warn', 'Deadline passed'],
    CALL_SHED: ['held', 'Call shed', ({ reason }) => SHED[reason]],
    RETRY: ['warn', 'Retrying'],
    LIMIT_CHANGED: [
      'info',
      ({ limit }) => (Number.isFinite(limit) ? `Limit ${limit}` : 'Limit lifted'),
      ({ reason }) => reason,
    ],
    STATE_TRANSITION: 'transition',
  },
  eventJson: (event, errorMessage) => ({
    errorMessage,
    durationInMs: 'durationMs' in event ? Math.round(event.durationMs) : null,
    stateTransition: 'from' in event ? `${event.from}_TO_${event.to}` : null,
    limit: 'limit' in event && Number.isFinite(event.limit) ? event.limit : null,
    reason: 'reason' in event ? event.reason : null,
  }),
  details: levels,
  meters: {
    state: gauge('1 for the state that it is in, 0 for the others', (it) => oneOf(states, levels(it).state), 'state'),
    limit: highest('How many attempts may be in flight, or -1 with no limit', (it) => levels(it).limit),
    'in.flight': gauge('Attempts that are running', (it) => levels(it).inFlight),
    'queue.depth': gauge('Calls that wait their turn', (it) => levels(it).queuedCalls),
    'usual.latency.seconds': highest(
      'How long an answer takes with no queue',
      (it) => levels(it).usualLatencyMs / 1000,
    ),
    'shed.calls': counter('Calls that were refused without an attempt', (_, count) => ({ shed: count('CALL_SHED') })),
    retries: counter('Further attempts that were allowed', (_, count) => ({ retry: count('RETRY') })),
  },
  timers: {
    calls: {
      description: 'How long calls took, with their queueing and retries',
      kinds: { SUCCESS: 'successful', ERROR: 'failed', TIMEOUT: 'timeout' },
    },
  },
  counts: (_, count) => ({
    succeeded: count('SUCCESS'),
    failed: count('ERROR'),
    timedOut: count('TIMEOUT'),
    refused: count('CALL_SHED'),
  }),
  levels,
  series: {
    succeeded: ['good', 'succeeded'],
    failed: ['bad', 'failed'],
    timedOut: ['warn', 'timed out'],
    refused: ['held', 'shed'],
  },
  headline: (rate) => [rate('succeeded', 'failed', 'timedOut', 'refused'), 'calls/s'],
  note: ({ limit, callsPerSecond, usualLatencyMs, queuedCalls, keyCount }, { number, latency, counted }) =>
    [
      limit < 0 ? 'no limit' : `limit ${number(limit)}`,
      callsPerSecond > 0 && `pace ${number(callsPerSecond)}/s`,
      usualLatencyMs > 0 && `usually ${latency(usualLatencyMs)}`,
      queuedCalls > 0 && `${number(queuedCalls)} waiting`,
      keyCount > 0 && `worst of ${counted(keyCount, 'key')}`,
    ]
      .filter(Boolean)
      .join(' · '),
  lines: [
    { level: 'inFlight', title: 'in flight' },
    { level: 'limit', title: 'limit' },
  ],
  states,
  situation: ({ state, limit }, _now, { counted }) =>
    ({
      LIMITING: `It sends at most ${counted(limit, 'call')} at once, which is what the upstream can take.`,
      PACING: "It spaces calls out to stay within the upstream's quota.",
      DOWN: 'It sheds calls, and lets single probes through until one is answered.',
    })[state] ?? 'Calls go through with no limit.',
});
