// What the feed sends and the page reads.
import type { PatternKey } from '../../core/index.js';
import type { EventRecord } from '../activity/event-record.js';
import type { ConfigLine } from './config-text.js';

export interface MethodUsage {
  readonly method: string;
  readonly fallbacks: readonly { readonly method: string; readonly errors: readonly string[] }[];
}

/** The latest of `count` events that are alike. */
export type FoldedEvent = EventRecord & { readonly id: number; readonly count: number };

/** Each pattern has levels of its own. These two mean the same in all that have them. */
export type Levels = { readonly state?: string; readonly keys?: { readonly open: number } };

/** An instance's figures. Its config, usage and events come only when they have changed. */
export interface InstanceUpdate {
  readonly pattern: PatternKey;
  readonly name: string;
  readonly counts: Readonly<Record<string, number>>;
  readonly levels: Levels;
  readonly first?: true;
  readonly config?: readonly ConfigLine[];
  readonly usedBy?: readonly MethodUsage[];
  readonly events?: readonly FoldedEvent[];
}

export interface Frame {
  /** Tells a page that has reconnected whether it may go on from the counts that it has. */
  readonly process: string;
  readonly controls: boolean;
  readonly time: number;
  readonly storeAvailable?: boolean;
  readonly omitted: number;
  readonly instances: readonly InstanceUpdate[];
}
