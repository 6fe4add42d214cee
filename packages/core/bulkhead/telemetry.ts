import { combine, counter, gauge, queueNote, sum, telemetry } from '../policy/telemetry.js';
import type { Bulkhead } from './bulkhead.js';

const read = (bulkhead: Bulkhead) =>
  combine([bulkhead, ...bulkhead.parts()], { availableConcurrentCalls: Math.min, queuedCalls: sum });

function levels(bulkhead: Bulkhead) {
  const { availableConcurrentCalls, queuedCalls } = read(bulkhead);
  const capacity = bulkhead.config.maxConcurrentCalls;
  return { used: capacity - availableConcurrentCalls, capacity, waiting: queuedCalls, keyCount: bulkhead.keyCount };
}

export const bulkheadTelemetry = telemetry<Bulkhead, typeof levels>({
  title: 'Bulkhead',
  events: {
    CALL_PERMITTED: 'routine',
    CALL_REJECTED: ['held', 'Call refused', 'No free slot'],
    CALL_FINISHED: 'routine',
  },
  meters: {
    'available.concurrent.calls': gauge('Slots that are free now', (each) => read(each).availableConcurrentCalls),
    'max.allowed.concurrent.calls': gauge('How many calls may run at once', ({ config }) => config.maxConcurrentCalls),
    'queue.depth': gauge('Calls that wait for a slot', (each) => read(each).queuedCalls),
    'queue.capacity': gauge('How many calls may wait', ({ config: { queueCapacity } }) =>
      Number.isFinite(queueCapacity) ? queueCapacity : undefined,
    ),
    calls: counter('Calls that got a slot, and calls that were refused', (_, count) => ({
      permitted: count('CALL_PERMITTED'),
      rejected: count('CALL_REJECTED'),
    })),
  },
  counts: (_, count) => ({ succeeded: count('CALL_PERMITTED'), refused: count('CALL_REJECTED') }),
  levels,
  series: { succeeded: ['good', 'permitted'], refused: ['held', 'refused'] },
  headline: (_, { used, capacity }, { counted }) => [used, `of ${counted(capacity, 'slot')} in use`],
  note: queueNote,
});
