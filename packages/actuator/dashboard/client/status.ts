// Puts the condition of a group into a tone, a word and a sentence.
import type { Levels } from '../figures.js';
import { counted, duration, number, percent } from './format.js';
import type { Group, Instance } from './model.js';
import { instancesOf } from './patterns.js';

export const STATES = {
  OPEN: { tone: 'bad', label: 'Open' },
  FORCED_OPEN: { tone: 'bad', label: 'Forced open' },
  HALF_OPEN: { tone: 'warn', label: 'Half-open' },
  CLOSED: { tone: 'good', label: 'Closed' },
  METRICS_ONLY: { tone: 'quiet', label: 'Metrics only' },
  DISABLED: { tone: 'quiet', label: 'Disabled' },
};

const RECENT_SECONDS = 30;
const TROUBLES = [
  { key: 'refused', label: 'Refusing', verb: 'refused' },
  { key: 'timedOut', label: 'Timing out', verb: 'timed out' },
  { key: 'failed', label: 'Failing', verb: 'failed' },
];

/** The group's first kind of recent trouble. One call passes several patterns, so their counts are not added up. */
function troubleOf(group: Group) {
  return TROUBLES.map((trouble) => ({
    ...trouble,
    count: Math.max(...instancesOf(group).map((instance) => instance.total(trouble.key, RECENT_SECONDS))),
  })).find(({ count }) => count > 0);
}

/** `rank` orders the list, and is above 0 for a group in trouble. `remark` says what the trouble is. */
export type Status = Readonly<{ tone: string; label: string; rank: number; remark?: string }>;

export function statusOf(group: Group): Status {
  const { state, keys } = group.instances.circuitBreaker?.levels ?? {};
  const trouble = troubleOf(group);
  const remark = trouble && `${number(trouble.count)} ${trouble.verb} in ${RECENT_SECONDS} s`;
  const rank = state && { bad: 3, warn: 2 }[STATES[state].tone];
  if (rank) return { ...STATES[state], rank, remark };
  if (keys?.open) return { tone: 'warn', label: `${counted(keys.open, 'key')} open`, rank: 2, remark };
  if (state) return { ...STATES[state], rank: trouble ? 1 : 0, remark };
  return trouble ? { tone: 'warn', label: trouble.label, rank: 1, remark } : { tone: 'good', label: 'OK', rank: 0 };
}

function causeOf({ failureRate, failureRateThreshold, slowCallRate, slowCallRateThreshold }: Levels) {
  if (failureRate >= failureRateThreshold) return `, when ${percent(failureRate)} of calls failed`;
  return slowCallRate >= slowCallRateThreshold ? `, when ${percent(slowCallRate)} of calls were slow` : '';
}

function keysSituation({ keys, openKeys = [] }: Levels) {
  const { total, open, halfOpen } = keys!;
  const which = open > 0 ? ` (${openKeys.join(', ')}${open > openKeys.length ? ', …' : ''})` : '';
  return `Of ${counted(total, 'key')}: ${number(open)} open${which}, ${number(halfOpen)} half-open.`;
}

function breakerSituation({ levels, time }: Instance) {
  const { state, since, openUntil = 0, keys } = levels;
  const age = duration(time - since);
  switch (state) {
    case 'OPEN': {
      const next =
        openUntil > time
          ? `Trial calls in ${duration(Math.max(openUntil - time, 1000))}.`
          : 'The next call is a trial.';
      return `Opened ${age} ago${keys ? '' : causeOf(levels)}. ${next}`;
    }
    case 'FORCED_OPEN':
      return `Forced open ${age} ago. It refuses every call until it is closed or reset.`;
    case 'HALF_OPEN':
      return 'Letting a few trial calls through, which decide whether it closes.';
    case 'DISABLED':
      return 'Letting every call through, and recording nothing.';
    case 'METRICS_ONLY':
      return 'Recording calls, but never opening.';
    default:
      return keys ? keysSituation(levels) : `Letting calls through, and closed for the last ${age}.`;
  }
}

export function situationOf(group: Group) {
  const { circuitBreaker } = group.instances;
  if (circuitBreaker) return breakerSituation(circuitBreaker);
  const trouble = troubleOf(group);
  const what = trouble ? `${counted(trouble.count, 'call')} ${trouble.verb}` : 'No failures or refusals';
  return `${what} in the last ${RECENT_SECONDS} seconds.`;
}
