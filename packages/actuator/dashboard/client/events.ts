import { byId, html, listIn, setText } from './dom.js';
import * as format from './format.js';
import { instancesOf, type Group, type ShownEvent } from './model.js';

/** A tone, a title and perhaps details. The feed sends no routine event. */
function wordingOf(event: ShownEvent): (string | undefined)[] {
  if (event.fallback !== undefined) {
    return event.type === 'SUCCESS' ? ['info', `${event.fallback} answered`] : ['bad', `${event.fallback} failed too`];
  }
  const { events, states } = event.telemetry;
  const kind = events[event.type]!;
  if (typeof kind !== 'string')
    return kind.map((words) => (typeof words === 'function' ? words(event, format) : words));
  const [from, to] = [states![event.from!]!, states![event.to!]!];
  return [to.tone, `${from.label} → ${to.label}`, event.reason];
}

function row(event: ShownEvent) {
  const [time, title, details] = [html('time'), html('strong'), html('span')];
  const times = html('span', { class: 'times' });
  const source = html('span', { class: 'source' }, event.fallback === undefined ? event.telemetry.title : 'Fallback');
  const node = html('li', {}, time, source, html('p', {}, title, ' ', details), times);
  function update() {
    const { key, count, errorMessage } = event;
    const [tone = '', words = '', more] = wordingOf(event);
    const forKey = key !== undefined && `${count > 1 ? 'last for' : 'for'} ${key}`;
    node.className = tone;
    setText(time, format.timeOfDay(event.time));
    setText(title, words);
    setText(details, [errorMessage ?? more, forKey].filter(Boolean).join(' · '));
    setText(times, count > 1 ? `×${format.number(count)}` : '');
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
