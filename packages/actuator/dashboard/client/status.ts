// Puts the condition of a group into a tone, a word and a sentence.
import * as format from './format.js';
import { instancesOf, type Group, type Instance } from './model.js';

const RECENT_SECONDS = 30;
const TROUBLES = [
  { column: 'counts.refused', label: 'Refusing', verb: 'refused' },
  { column: 'counts.timedOut', label: 'Timing out', verb: 'timed out' },
  { column: 'counts.failed', label: 'Failing', verb: 'failed' },
  { column: 'fallbacks.successful', label: 'Falling back', verb: 'fell back' },
];

/** The group's first kind of recent trouble. One call passes several patterns, so their counts are not added up. */
function troubleOf(group: Group) {
  return TROUBLES.map((trouble) => ({
    ...trouble,
    count: Math.max(...instancesOf(group).map(({ past }) => past.total(trouble.column, RECENT_SECONDS))),
  })).find(({ count }) => count > 0);
}

/** `rank` orders the list, and is above 0 for a group in trouble. `remark` says what the trouble is. */
export type Status = Readonly<{ tone: string; label: string; rank: number; remark?: string }>;

const rankOf = ({ state, levels }: Instance) =>
  state?.tone === 'bad' ? 3 : state?.tone === 'warn' || levels.keys?.open ? 2 : 0;

/** The instance whose state speaks for its group: the one that is worst off. */
const leadOf = (group: Group) => instancesOf(group).sort((a, b) => rankOf(b) - rankOf(a))[0]!;

export function statusOf(group: Group): Status {
  const [lead, trouble] = [leadOf(group), troubleOf(group)];
  const remark = trouble && `${format.number(trouble.count)} ${trouble.verb} in ${RECENT_SECONDS} s`;
  const rank = rankOf(lead) || (trouble ? 1 : 0);
  const state = lead.state ?? (trouble ? { tone: 'warn', label: trouble.label } : { tone: 'good', label: 'OK' });
  if (rank !== 2 || state.tone === 'warn') return { ...state, rank, remark };
  return { tone: 'warn', label: `${format.counted(lead.levels.keys!.open, 'key')} open`, rank, remark };
}

export function situationOf(group: Group) {
  const [{ telemetry, levels, time }, trouble] = [leadOf(group), troubleOf(group)];
  const what = trouble ? `${format.counted(trouble.count, 'call')} ${trouble.verb}` : 'No failures or refusals';
  return telemetry.situation?.(levels, time, format) ?? `${what} in the last ${RECENT_SECONDS} seconds.`;
}
