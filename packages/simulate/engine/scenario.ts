/** The traffic, and how the upstream behaves, at one time. */
export interface Conditions {
  /** Calls a second, over all replicas. They arrive at random. It may be 0. */
  readonly rate: number;
  /** How many attempts the upstream works on at once. The others wait in one queue. */
  readonly workers: number;
  /** How long a worker takes on average. */
  readonly latencyMs: number;
  /** How far those times scatter, as the deviation of their logarithm. 1 or more is a heavy tail. @default 0.3 */
  readonly spread?: number;
  /** The share of attempts that take `tailMs` instead. @default 0 */
  readonly tail?: number;
  readonly tailMs?: number;
  /** The share of attempts that are answered with a 503 once the work is done. @default 0 */
  readonly failing?: number;
  /** Connections are refused. @default false */
  readonly down?: boolean;
  /** Attempts get no answer, and their connections are reset after the scenario's `hangMs`. @default false */
  readonly hangs?: boolean;
  /** With this many attempts queued, further ones get a 503 at once. @default no limit */
  readonly backlog?: number;
  /** Attempts a second, past which the answer is a 429. @default no limit */
  readonly quota?: number;
  /** Makes the quota a token bucket that holds this many attempts. @default 0, which counts in periods of `quotaMs` */
  readonly quotaBurst?: number;
  /** The quota's 429 has a `Retry-After`, in whole seconds. @default false */
  readonly quotaRetryAfter?: boolean;
  /** When more workers than this are busy, they share the processors, as in a database. @default no limit */
  readonly cores?: number;
  /** What each further `cores` busy workers add to the cost of all work: 0.05 is 5%. @default 0 */
  readonly thrash?: number;
  /** The share of attempts that reach a bad host, which answers 502 at once. @default 0 */
  readonly badHosts?: number;
  /** A bad host hangs instead. @default false */
  readonly badHostsHang?: boolean;
  /** The share of calls that fail on every attempt, as those of one broken or throttled tenant do. @default 0 */
  readonly poison?: number;
  /** The status that a poison call gets. @default 500 */
  readonly poisonStatus?: number;
  /** How long that takes, besides the network. It occupies no worker. @default 0 */
  readonly poisonMs?: number;
  /** The `Retry-After` that comes with it, rounded up to seconds. @default 0, for none */
  readonly poisonRetryAfterMs?: number;
  /** The share of calls that are worked on and get a 404, which counts as an answer. @default 0 */
  readonly notFound?: number;
}

/** Conditions that hold for a time of their own, whatever the phase. */
export interface Change {
  readonly to: Partial<Conditions>;
  /** When it begins, counted from the start of the second phase. Negative is before that. @default 0 */
  readonly atMs?: number;
  /** How long it lasts. @default to the end of the run */
  readonly forMs?: number;
  /** It begins anew this often. @default once */
  readonly everyMs?: number;
  /** Numbers move evenly to their new values over this time. Flags, statuses and absent limits switch at once. @default 0 */
  readonly rampMs?: number;
}

/** Many calls that the first replica makes at the same moment, as with `Promise.all`. */
export interface FanOut {
  readonly calls: number;
  /** The first comes at the start of the second phase, and the others this far apart. */
  readonly everyMs: number;
  /** The share of these calls that are poison. The condition of that name does not apply to them. @default 0 */
  readonly poison?: number;
}

/** A job on the first replica, from the start of the second phase. Each worker takes an item when its last has ended. */
export interface WorkerPool {
  readonly workers: number;
  /** Each is one call, and is lost if that fails. Items that are not begun by the end of the run are not scored. */
  readonly items: number;
  /** The items that are poison, counted from 0. The condition of that name does not apply to a pool. @default none */
  readonly poisonItems?: readonly [from: number, before: number];
}

/** A process stands still for the last `forMs` of each `everyMs`, all through the run. */
export interface Pause {
  readonly everyMs: number;
  readonly forMs: number;
}

/** A run in three phases: normal, troubled, and normal again. */
export interface Scenario {
  readonly normal: Conditions;
  /** What is different in the second phase. */
  readonly trouble: Partial<Conditions>;
  /** An answer that takes longer is of no use to its caller. */
  readonly deadlineMs: number;
  /** The lengths of the phases. The first is for learning, and is not scored. @default [20, 30, 20] */
  readonly seconds?: readonly [before: number, trouble: number, after: number];
  /** How many replicas share the calls, each with a policy of its own. @default 1 */
  readonly replicas?: number;
  /** The guarded code does not pass its signal on, so a cancelled attempt runs to its end. @default false */
  readonly ignoresSignal?: boolean;
  /** How long a hanging attempt lasts. @default 30000 */
  readonly hangMs?: number;
  /** The period over which a quota is counted. A quota that would allow under five attempts gets a longer one. @default 1000 */
  readonly quotaMs?: number;
  /** What the network adds to every attempt. @default 1 */
  readonly networkMs?: number;
  /** Up to 100 steps, spells, repeats and ramps, each laid over the phase and the changes before it. @default none */
  readonly changes?: readonly Change[];
  /**
   * A call's working time is drawn when it is made, and is the same on every attempt. A call that needs longer
   * than the deadline is then left out of what could be served. @default false
   */
  readonly costPerCall?: boolean;
  readonly fanOut?: FanOut;
  readonly workerPool?: WorkerPool;
  /** Other people's connections, from the start of the second phase. They never rest and never back off. @default 0 */
  readonly rivals?: number;
  readonly upstreamPause?: Pause;
  /** A pause of the callers' processes, which holds up their calls, answers and timers. */
  readonly ownPause?: Pause;
}
