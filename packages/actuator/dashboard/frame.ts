// What the feed sends and the page reads.
import type { PatternKey } from '../../core/index.js';
import type { EventRecord } from '../activity/event-record.js';
import type { Row, Tier } from '../history/tiers.js';
import type { ConfigLine } from './config-text.js';

export interface MethodUsage {
  readonly method: string;
  readonly fallbacks: readonly { readonly method: string; readonly errors: readonly string[] }[];
}

/** The latest of `count` events that are alike. */
export type FoldedEvent = EventRecord & { readonly id: number; readonly count: number };

/** Each pattern has levels of its own. These two mean the same in all that have them. */
export type Levels = { readonly state?: string; readonly keys?: { readonly open: number } };

/** An instance's figures. Its history, config, usage and events come only when they have changed. */
export interface InstanceUpdate {
  readonly pattern: PatternKey;
  readonly name: string;
  readonly counts: Readonly<Record<string, number>>;
  readonly levels: Levels;
  readonly first?: true;
  /** With `columns` it is the whole history. Without, its rows are new or take the place of one that ends with them. */
  readonly history?: Readonly<Record<Tier, readonly Row[]>> & { readonly columns?: readonly string[] };
  readonly config?: readonly ConfigLine[];
  readonly usedBy?: readonly MethodUsage[];
  readonly events?: readonly FoldedEvent[];
}

export interface Frame {
  /** Tells a page that has reconnected whether it has reached the same process. */
  readonly process: string;
  readonly replica: { readonly host: string; readonly pid: number };
  readonly controls: boolean;
  readonly time: number;
  readonly storeAvailable?: boolean;
  readonly omitted: number;
  readonly instances: readonly InstanceUpdate[];
}
