import type { Frame } from '../frame.js';
import { byId, html, setPill, setText } from './dom.js';
import { counted, timeOfDay } from './format.js';
import type { Group, Model } from './model.js';

const TROUBLED = ['bad', 'warn'];

/** Such as "2 down", for each troubled state of the other patterns that have states. */
function otherTroubles(groups: Group[]) {
  const states = groups
    .flatMap(({ instances }) => Object.values(instances))
    .flatMap(({ pattern, state }) =>
      pattern !== 'circuitBreaker' && state && TROUBLED.includes(state.tone) ? state : [],
    );
  return [...new Set(states)].map((state) => ({
    tone: state.tone,
    text: `${states.filter((each) => each === state).length} ${state.label.toLowerCase()}`,
  }));
}

function summaryOf(groups: Group[]) {
  const breakers = groups.flatMap(({ instances }) => instances.circuitBreaker ?? []);
  const inTone = (tone: string) => breakers.filter((breaker) => breaker.state?.tone === tone).length;
  const openKeys = breakers.reduce((sum, { levels }) => sum + (levels.keys?.open ?? 0), 0);
  const [open, halfOpen] = [inTone('bad'), inTone('warn')];
  const all = counted(breakers.length, 'breaker');
  const share = open < breakers.length ? `${open} of ${all}` : all;
  const others = otherTroubles(groups);
  const worst = [open > 0 && `${open} open`, ...others.map(({ tone, text }) => tone === 'bad' && text)].filter(Boolean);
  const text = [
    breakers.length > 0 && (open > 0 ? `${share} open` : `${all}, none open`),
    halfOpen > 0 && `${halfOpen} half-open`,
    openKeys > 0 && `${counted(openKeys, 'key')} open`,
    ...others.map(({ text }) => text),
  ];
  const tone = worst.length > 0 ? 'bad' : halfOpen || openKeys || others.length > 0 ? 'warn' : 'quiet';
  return { worst: worst.join(', '), text: text.filter(Boolean).join(' · '), tone };
}

/** Shows the state of the whole application: at the top of the page, and in its tab. */
export function showLive({ groups }: Model, { storeAvailable, replica }: Frame) {
  const { worst, text, tone } = summaryOf([...groups.values()]);
  document.title = worst ? `(${worst}) Seawall` : 'Seawall';
  document.body.classList.remove('stale');
  byId('summary').className = tone;
  setText(byId('summary'), text);
  setText(byId('replica'), `Replica ${replica.host} · pid ${replica.pid}`);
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
