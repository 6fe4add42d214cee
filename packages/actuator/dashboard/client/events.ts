import type { EventRecord } from '../../activity/event-record.js';
import { byId, html, listIn, setText } from './dom.js';
import { counted, number, percent, timeOfDay } from './format.js';
import type { Group, ShownEvent } from './model.js';
import { instancesOf, PATTERNS } from './patterns.js';
import { STATES } from './status.js';

/** A tone, a title and perhaps details, by type. A pattern's own wording for a type comes first. */
const WORDING: Record<string, (event: Required<EventRecord>) => [string, string, string?]> = {
  STATE_TRANSITION: ({ from, to }) => [STATES[to].tone, `${STATES[from].label} → ${STATES[to].label}`],
  RESET: () => ['info', 'Reset'],
  FAILURE_RATE_EXCEEDED: ({ failureRate }) => ['bad', 'Failure rate over threshold', percent(failureRate)],
  SLOW_CALL_RATE_EXCEEDED: ({ slowCallRate }) => ['bad', 'Slow rate over threshold', percent(slowCallRate)],
  NOT_PERMITTED: () => ['held', 'Call refused'],
  FAILED_ACQUIRE: () => ['held', 'Call refused', 'No permit in time'],
  CALL_REJECTED: () => ['held', 'Call refused', 'No free slot'],
  DRAINED: () => ['info', 'Permits drained'],
  ERROR: () => ['bad', 'Call failed'],
  IGNORED_ERROR: () => ['quiet', 'Error ignored'],
  TIMEOUT: () => ['warn', 'Timed out'],
  RETRY: () => ['warn', 'Retrying'],
  'retry SUCCESS': ({ attempt }) => ['good', `Succeeded at attempt ${attempt}`],
  'retry ERROR': ({ attempt }) => ['bad', `Gave up after ${counted(attempt, 'attempt')}`],
  'retry IGNORED_ERROR': () => ['quiet', 'Not retried'],
};

function row(event: ShownEvent) {
  const [time, title, details] = [html('time'), html('strong'), html('span')];
  const times = html('span', { class: 'times' });
  const source = html('span', { class: 'source' }, PATTERNS[event.pattern].title);
  const node = html('li', {}, time, source, html('p', {}, title, ' ', details), times);
  function update() {
    const { pattern, type, key, count, errorMessage } = event;
    const [tone, words, more] = (WORDING[`${pattern} ${type}`] ?? WORDING[type]!)(event as Required<EventRecord>);
    const forKey = key !== undefined && `${count > 1 ? 'last for' : 'for'} ${key}`;
    node.className = tone;
    setText(time, timeOfDay(event.time));
    setText(title, words);
    setText(details, [errorMessage ?? more, forKey].filter(Boolean).join(' · '));
    setText(times, count > 1 ? `×${number(count)}` : '');
  }
  return { node, update };
}

const showRows = listIn(byId('events'), row);

/** Shows a group's events, latest first. */
export function showEvents(group: Group) {
  const events = instancesOf(group).flatMap((instance) => [...instance.events.values()]);
  showRows(events.sort((a, b) => b.time - a.time || b.id - a.id));
  byId('events').hidden = events.length === 0;
  byId('no-events').hidden = events.length > 0;
}
