import type { NamedPolicy, PatternKey, patterns } from '../../core/index.js';
import type { Timeline } from '../history/timeline.js';
import { InstanceCounts, type Count } from './call-counts.js';
import { Digest } from './digest.js';
import { EventBuffer } from './event-buffer.js';
import { recordOf, type PatternEvent } from './event-record.js';

type Buffered = NamedPolicy<{ readonly eventConsumerBufferSize: number }>;

/** What is kept of each instance. `bounds` are those of the duration histogram, in seconds. */
export type Keeping = Readonly<{ bounds: readonly number[]; events: boolean }>;

/** What one instance has done: in totals for the metrics, event by event for the endpoints, and in brief for the dashboard. */
export class InstanceActivity {
  readonly counts: InstanceCounts;
  readonly buffer: EventBuffer;
  readonly digest = new Digest();
  /** Set while the dashboard shows the instance. */
  timeline: Timeline | undefined = undefined;

  constructor(
    private readonly policy: NamedPolicy,
    private readonly telemetry: (typeof patterns)[PatternKey]['telemetry'],
    private readonly keeping: Keeping,
  ) {
    this.counts = new InstanceCounts(keeping.bounds);
    this.buffer = new EventBuffer(() => (policy as Buffered).config.eventConsumerBufferSize);
  }

  /** Makes the listener for one type of event, having looked up all that it needs. */
  listenerFor(type: string): (event: PatternEvent) => void {
    const count = this.counts.of(type);
    const kind = this.telemetry.events[type]!;
    if (kind === 'routine') return (event) => this.hearRoutine(event, count);
    // Good news may carry the error that came before it.
    const tellsOfFailure = this.telemetry.failures?.includes(type) ?? kind[0] !== 'good';
    return (event) => this.hearNotable(event, count, tellsOfFailure);
  }

  private hearRoutine(event: PatternEvent, count: Count): void {
    this.measure(event, count);
    if (this.keeping.events && this.telemetry.listsRoutine?.(this.policy) !== false) this.buffer.add(recordOf(event));
  }

  private hearNotable(event: PatternEvent, count: Count, tellsOfFailure: boolean): void {
    this.measure(event, count);
    if (!this.keeping.events) return;
    const record = recordOf(event);
    this.buffer.add(record);
    if (!this.timeline) return;
    this.digest.add(record);
    if (!tellsOfFailure || !('error' in event)) return;
    // With no error, it was the result that counted as a failure.
    const failure = event.error === undefined ? 'unknown' : record.failure;
    if (failure) this.timeline.countFailure(failure);
  }

  private measure({ durationMs, time }: PatternEvent, count: Count): void {
    count.count++;
    this.timeline?.stir();
    if (durationMs === undefined || !Number.isFinite(durationMs)) return;
    count.time(durationMs, time);
    this.timeline?.time(durationMs);
  }
}
