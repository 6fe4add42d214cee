// What the terminal's report and the page both say.
import { describeProblem, patterns, printable } from '../../core/index.js';
import { planOf } from '../engine/plan.js';
import type { Scores } from '../engine/scores.js';
import { formatLoad, formatRate, formatShare, formatTime } from '../format.js';
import type { Rehearsal } from '../rehearsal/rehearse.js';
import type { Outage } from '../standard-outages.js';

interface Column {
  readonly title: string;
  readonly meaning: string;
  text(scores: Scores, outage: Outage): string;
}

function recoveryText({ recoveryMs, served }: Scores, { trouble, seconds }: Outage): string {
  if (Object.keys(trouble).length === 0) return '-';
  if (recoveryMs === Infinity || served === 0) return `over ${formatTime(1000 * seconds![2])}`;
  return recoveryMs === 0 ? 'at once' : formatTime(recoveryMs);
}

export const COLUMNS: readonly Column[] = [
  {
    title: 'Served',
    meaning:
      'answers within the deadline, out of those that were possible. None is possible while the upstream is down. Queues and heavy retrying can lift it past 100%',
    text: ({ served }) => formatShare(served),
  },
  { title: 'Load', meaning: 'attempts sent for each call, during the trouble', text: ({ load }) => formatLoad(load) },
  {
    title: 'Median',
    meaning: 'how long an answer took, during the trouble',
    text: ({ medianMs }) => (medianMs === 0 ? '-' : formatTime(medianMs)),
  },
  {
    title: 'p99 wait',
    meaning: '99% of callers had an answer or an error within this time',
    text: ({ p99Ms }, outage) =>
      p99Ms === Infinity ? `over ${formatTime(planOf(outage).graceMs)}` : formatTime(p99Ms),
  },
  { title: 'Recovery', meaning: 'from the end of the trouble until calls were answered as before', text: recoveryText },
];

export const STOPPED = 'stopped: it retried too often';

/** Names and values, as text that is safe for one line. */
export function factsOf({ settings, patterns: keys, traffic, seed, results }: Rehearsal): [string, string][] {
  const [before, during, after] = results[0]!.outage.seconds!.map((seconds) => formatTime(1000 * seconds));
  return [
    ['Files', settings.files.map((file) => printable(file, Infinity)).join(', ') || 'none'],
    ['Stack', keys.map((key) => patterns[key].pattern.title).join(' > ') || 'nothing'],
    [
      'Traffic',
      `${formatRate(traffic.rate)}, ${formatTime(traffic.latencyMs)} each, deadline ${formatTime(traffic.deadlineMs)}`,
    ],
    ['Each run', `${before!} normal, ${during!} of trouble, ${after!} normal again; seed ${seed}`],
  ];
}

export const warningsOf = ({ settings }: Rehearsal): string[] => settings.warnings.map(describeProblem);

export const MODEL = [
  'Calls arrive at random and independently. A caller whose call fails does not come back, and callers do not slow down.',
  'The upstream has a fixed number of workers behind one first-in, first-out queue. Like most servers, it finishes work whose caller has gone.',
  'On a normal day it has room for at least 2.5 times your traffic. Nine calls in ten take from 0.6 to 1.6 times the latency.',
  'It fails with a 503, a 429, or a refused or reset connection, and sends no Retry-After.',
  'The policies are the real ones, on a virtual clock. They take no time themselves, and there are no fallbacks or keys.',
  'The patterns that have settings under the name are taken to guard one method. Options in decorators are not seen.',
  'The first phase is for learning, and is not scored. Differences of a few percent are noise; try another seed.',
];
