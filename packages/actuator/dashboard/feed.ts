import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { patterns, type NamedPolicy, type PatternKey } from '../../core/index.js';
import type { Usage } from '../../nestjs/index.js';
import type { Activity } from '../activity/activity.js';
import type { History } from '../history/history.js';
import type { Timeline } from '../history/timeline.js';
import type { ObservedApp } from '../observed-app.js';
import { configLines, valueText } from './config-text.js';
import type { Frame, InstanceUpdate, MethodUsage } from './frame.js';

const PROCESS_ID = randomUUID();
/** Once a frame has this many rows of the past, about half a megabyte, the other instances' wait for the next. */
const MOST_PAST_ROWS = 10_000;

/** What a page already has of an instance. */
interface Sent {
  readonly config: object;
  readonly usages: number;
  readonly revision: number;
}

const usageJson = ({ method }: Usage): MethodUsage => ({
  method: method.member.label,
  fallbacks: method.fallbacks.map(({ member, errors }) => ({
    method: String(member.key),
    errors: errors.map(valueText),
  })),
});

/** The frames for one page. Each has every instance's figures, but the rest only where it has changed. */
export class Feed {
  private sent = new WeakMap<NamedPolicy, Sent>();
  private readonly sentUpTo = new WeakMap<Timeline, number>();

  /** `chosen` is the name that the page opens on, if it knows. */
  constructor(
    private readonly app: ObservedApp,
    private readonly activity: Activity,
    private readonly history: History,
    private readonly chosen: unknown,
  ) {}

  nextFrame(controls: boolean): Frame {
    const { clock, store } = this.app;
    this.history.catchUp();
    const { instances, omitted } = this.history.shown();
    const before = this.sent;
    this.sent = new WeakMap();
    const histories = this.histories(instances);
    return {
      process: PROCESS_ID,
      replica: { host: hostname(), pid: process.pid },
      controls,
      time: clock.now(),
      storeAvailable: store?.available,
      omitted,
      instances: instances.map(({ pattern, policy }) => ({
        history: histories.get(policy),
        ...this.update(pattern, policy, before.get(policy)),
      })),
    };
  }

  /** The past of the chosen name goes first, and then that of the instances with the latest trouble. */
  private histories(instances: ReturnType<History['shown']>['instances']) {
    const now = this.app.clock.now();
    const urgency = (policy: NamedPolicy): number =>
      policy.name === this.chosen ? Number.MAX_VALUE : this.activity.of(policy).digest.latestTime;
    const histories = new Map<NamedPolicy, InstanceUpdate['history']>();
    let pastRows = 0;
    for (const shown of instances.toSorted((a, b) => urgency(b.policy) - urgency(a.policy))) {
      const timeline = this.history.timelineOf(shown);
      const upTo = this.sentUpTo.get(timeline);
      if (upTo === undefined ? pastRows >= MOST_PAST_ROWS : upTo === timeline.writtenAt) continue;
      const rows = timeline.after(upTo ?? -Infinity, now);
      if (upTo === undefined) pastRows += rows.fine.length + rows.coarse.length;
      histories.set(shown.policy, { columns: upTo === undefined ? timeline.columns : undefined, ...rows });
      this.sentUpTo.set(timeline, timeline.writtenAt);
    }
    return histories;
  }

  private update(pattern: PatternKey, policy: NamedPolicy, sent: Sent | undefined): InstanceUpdate {
    const { name, config } = policy;
    const usages = this.app.wiring.usagesOf(pattern, name);
    const { digest, counts } = this.activity.of(policy);
    this.sent.set(policy, { config, usages: usages.length, revision: digest.revision });
    const events = digest.changedSince(sent?.revision ?? 0).map(({ id, count, latest: { cause, ...latest } }) => {
      return { ...latest, errorMessage: cause ?? latest.errorMessage, id, count };
    });
    return {
      pattern,
      name,
      counts: patterns[pattern].telemetry.counts(policy, counts.count),
      levels: patterns[pattern].telemetry.levels?.(policy) ?? {},
      first: sent ? undefined : true,
      config: config === sent?.config ? undefined : configLines(patterns[pattern].pattern.options, config),
      usedBy: usages.length === sent?.usages ? undefined : usages.map(usageJson),
      events: events.length > 0 ? events : undefined,
    };
  }
}
