import { clearInterval, setInterval } from 'node:timers';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { PATTERN_KEYS, patterns, reportFailure } from '../../core/index.js';
import type { NamedPolicy, PatternKey, Timer } from '../../core/index.js';
import { logger, type FallbackEvent } from '../../nestjs/index.js';
import { Activity } from '../activity/activity.js';
import { recordOf } from '../activity/event-record.js';
import { ObservedApp } from '../observed-app.js';
import { TIERS } from './tiers.js';
import { Timeline } from './timeline.js';

/** Of each pattern. */
const MOST_INSTANCES = 1000;
const SECOND = TIERS.fine.ms;

type Shown = Readonly<{ pattern: PatternKey; policy: NamedPolicy }>;

/**
 * Keeps a timeline of each instance that the dashboard shows, whether or not anyone is looking. Its timer on the
 * application's clock rests while nothing happens, so that a test can run all its fake timers to the end.
 */
@Injectable()
export class History implements OnApplicationShutdown {
  /** Some calls are counted without an event, and so wake nobody. */
  private readonly lookout = setInterval(() => this.wake(), SECOND).unref();
  private timer: Timer | undefined = undefined;
  private closedAt: number;
  private busy = false;
  private stopped = false;

  constructor(
    private readonly app: ObservedApp,
    private readonly activity: Activity,
  ) {
    const { registries, fallbackEvents } = app.wiring;
    this.closedAt = this.lastWholeSecond();
    for (const shown of this.shown().instances) this.timelineOf(shown);
    for (const pattern of PATTERN_KEYS) {
      let added = registries[pattern].getAll().length;
      registries[pattern].events.onEvent(({ type, entry }) => {
        if (type !== 'REPLACED') added += type === 'ADDED' ? 1 : -1;
        if (type !== 'REMOVED' && added <= MOST_INSTANCES) this.timelineOf({ pattern, policy: entry });
      });
    }
    fallbackEvents.onEvent((event) => this.noteFallback(event));
  }

  /** The instances that have a timeline, and how many more there are. */
  shown(): { instances: Shown[]; omitted: number } {
    let omitted = 0;
    const instances = PATTERN_KEYS.flatMap((pattern) => {
      const all: NamedPolicy[] = this.app.wiring.registries[pattern].getAll();
      omitted += Math.max(all.length - MOST_INSTANCES, 0);
      return all.slice(0, MOST_INSTANCES).map((policy) => ({ pattern, policy }));
    });
    return { instances, omitted };
  }

  timelineOf(shown: Shown): Timeline {
    return (this.activity.of(shown.policy).timeline ??= this.begin(shown));
  }

  /** Closes the latest whole second, unless that has been done. */
  catchUp(): void {
    const time = this.lastWholeSecond();
    if (time <= this.closedAt) return;
    this.closedAt = time;
    this.busy = false;
    for (const shown of this.shown().instances) if (this.timelineOf(shown).close(time)) this.busy = true;
  }

  onApplicationShutdown(): void {
    this.stopped = true;
    clearInterval(this.lookout);
    this.timer?.cancel();
  }

  private readonly wake = (): void => {
    if (this.timer || this.stopped) return;
    const { clock } = this.app;
    this.timer = clock.setTimer(() => this.tick(), SECOND - (clock.now() % SECOND), false);
  };

  private tick(): void {
    this.timer = undefined;
    try {
      this.catchUp();
      if (this.busy) this.wake();
    } catch (error) {
      reportFailure(logger, "Keeping the dashboard's history", error);
    }
  }

  private lastWholeSecond(): number {
    return Math.floor(this.app.clock.now() / SECOND) * SECOND;
  }

  private begin({ pattern, policy }: Shown): Timeline {
    const { telemetry } = patterns[pattern];
    const { count } = this.activity.of(policy).counts;
    const methods = () => this.app.wiring.usagesOf(pattern, policy.name).map(({ method }) => method.member.label);
    const totals = {
      counts: () => telemetry.counts(policy, count),
      fallbacks: () => this.activity.fallbacks.total(methods()),
    };
    const timeline = new Timeline(policy, telemetry, totals, this.wake);
    timeline.close(this.lastWholeSecond());
    return timeline;
  }

  /** A fallback is listed among the recent events of the instance that it is reported under. */
  private noteFallback(event: FallbackEvent): void {
    const { registries } = this.app.wiring;
    const pattern = PATTERN_KEYS.find((key) => this.app.wiring.usagesOf(key, event.name).length > 0);
    const policy = pattern && registries[pattern].find(event.name);
    if (policy) this.activity.of(policy).digest.add(recordOf(event));
    this.wake();
  }
}
