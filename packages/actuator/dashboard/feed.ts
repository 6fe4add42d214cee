import { randomUUID } from 'node:crypto';
import { PATTERN_KEYS, patterns, type NamedPolicy, type PatternKey } from '../../core/index.js';
import type { Usage } from '../../nestjs/index.js';
import type { CallCounts } from '../activity/call-counts.js';
import type { EventHistory } from '../activity/event-history.js';
import type { ObservedApp } from '../observed-app.js';
import { configLines, valueText } from './config-text.js';
import type { Frame, InstanceUpdate, MethodUsage } from './frame.js';

const PROCESS_ID = randomUUID();
/** Of each pattern. */
const MOST_INSTANCES = 1000;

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

/** The frames for one page. Each has every instance's figures, but config, usage and events only where they changed. */
export class Feed {
  private sent = new WeakMap<NamedPolicy, Sent>();

  constructor(
    private readonly app: ObservedApp,
    private readonly counts: CallCounts,
    private readonly history: EventHistory,
  ) {}

  nextFrame(controls: boolean): Frame {
    const { wiring, clock, store } = this.app;
    const before = this.sent;
    this.sent = new WeakMap();
    let omitted = 0;
    const instances = PATTERN_KEYS.flatMap((pattern) => {
      const all: NamedPolicy[] = wiring.registries[pattern].getAll();
      omitted += Math.max(all.length - MOST_INSTANCES, 0);
      return all.slice(0, MOST_INSTANCES).map((policy) => this.update(pattern, policy, before.get(policy)));
    });
    return { process: PROCESS_ID, controls, time: clock.now(), storeAvailable: store?.available, omitted, instances };
  }

  private update(pattern: PatternKey, policy: NamedPolicy, sent: Sent | undefined): InstanceUpdate {
    const { name, config } = policy;
    const usages = this.app.wiring.usagesOf(pattern, name);
    const { digest } = this.history.of(policy);
    this.sent.set(policy, { config, usages: usages.length, revision: digest.revision });
    const events = digest.changedSince(sent?.revision ?? 0).map(({ id, count, latest }) => ({ ...latest, id, count }));
    return {
      pattern,
      name,
      counts: patterns[pattern].telemetry.counts(policy, this.counts.of(policy).count),
      levels: patterns[pattern].telemetry.levels?.(policy) ?? {},
      first: sent ? undefined : true,
      config: config === sent?.config ? undefined : configLines(patterns[pattern].pattern.options, config),
      usedBy: usages.length === sent?.usages ? undefined : usages.map(usageJson),
      events: events.length > 0 ? events : undefined,
    };
  }
}
