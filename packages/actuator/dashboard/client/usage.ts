import type { MethodUsage } from '../frame.js';
import { byId, html } from './dom.js';
import type { Group } from './model.js';

type Use = Pick<MethodUsage, 'fallbacks'> & { readonly titles: string[] };

function fallbackItem({ method, errors }: MethodUsage['fallbacks'][number]) {
  const when = `fallback for ${errors.join(', ') || 'any error'}`;
  return html('li', {}, html('code', {}, method), html('small', {}, when));
}

function methodSection([method, { titles, fallbacks }]: [string, Use]) {
  return html(
    'section',
    {},
    html('h4', {}, html('code', {}, method)),
    html('small', {}, titles.join(', ')),
    fallbacks.length > 0 ? html('ul', {}, ...fallbacks.map(fallbackItem)) : html('small', {}, 'No fallback'),
  );
}

let shown = '';

/** Shows the methods that a group guards, each with its fallbacks. */
export function showUsage({ instances }: Group) {
  const methods = new Map<string, Use>();
  for (const { telemetry, usedBy } of Object.values(instances)) {
    for (const { method, fallbacks } of usedBy) {
      methods.set(method, { fallbacks, titles: [...(methods.get(method)?.titles ?? []), telemetry.title] });
    }
  }
  const content = JSON.stringify([...methods]);
  if (content === shown) return;
  shown = content;
  const none = html('p', { class: 'note' }, 'No decorated method. Code may still use it through a registry.');
  byId('usage').replaceChildren(...(methods.size > 0 ? [...methods].map(methodSection) : [none]));
}
