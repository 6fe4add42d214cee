import type { Frame } from '../frame.js';
import { byId, html, setPill, setText } from './dom.js';
import { counted, timeOfDay } from './format.js';
import type { Group, Model } from './model.js';

function summaryOf(groups: Group[]) {
  const breakers = groups.flatMap(({ instances }) => instances.circuitBreaker ?? []);
  const inTone = (tone: string) => breakers.filter((breaker) => breaker.state?.tone === tone).length;
  const openKeys = breakers.reduce((sum, { levels }) => sum + (levels.keys?.open ?? 0), 0);
  const [open, halfOpen] = [inTone('bad'), inTone('warn')];
  const all = counted(breakers.length, 'breaker');
  const share = open < breakers.length ? `${open} of ${all}` : all;
  const text = [
    breakers.length > 0 && (open > 0 ? `${share} open` : `${all}, none open`),
    halfOpen > 0 && `${halfOpen} half-open`,
    openKeys > 0 && `${counted(openKeys, 'key')} open`,
  ];
  return { open, text: text.filter(Boolean).join(' · '), tone: open ? 'bad' : halfOpen || openKeys ? 'warn' : 'quiet' };
}

/** Shows the state of the whole application: at the top of the page, and in its tab. */
export function showLive({ groups }: Model, { storeAvailable }: Frame) {
  const { open, text, tone } = summaryOf([...groups.values()]);
  document.title = open > 0 ? `(${open} open) Seawall` : 'Seawall';
  document.body.classList.remove('stale');
  byId('summary').className = tone;
  setText(byId('summary'), text);
  setPill(byId('connection'), { tone: 'good', label: 'Live' });
  setPill(byId('store'), storeAvailable ? { tone: 'good', label: 'Store' } : { tone: 'warn', label: 'Store lost' });
  byId('store').hidden = storeAvailable === undefined;
  byId('store-lost').hidden = storeAvailable !== false;
  byId('lost').hidden = true;
}

/** Says that what the page shows is no longer current. */
export function showLost({ frame }: Model) {
  if (!byId('lost').hidden) return;
  document.title = '(disconnected) Seawall';
  document.body.classList.add('stale');
  byId('summary').className = 'quiet';
  setPill(byId('connection'), { tone: 'bad', label: 'Disconnected' });
  byId('store').hidden = byId('store-lost').hidden = true;
  byId('lost').replaceChildren(
    html('strong', {}, frame ? `Connection lost. These figures are from ${timeOfDay(frame.time)}.` : 'No connection.'),
    ' Trying again; if you have been signed out, reload the page.',
  );
  byId('lost').hidden = false;
}
