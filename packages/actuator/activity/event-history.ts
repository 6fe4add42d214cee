import { Injectable } from '@nestjs/common';
import { patterns, type NamedPolicy, type PatternKey } from '../../core/index.js';
import { ObservedApp } from '../observed-app.js';
import { Digest } from './digest.js';
import { EventBuffer } from './event-buffer.js';
import { recordOf, type PatternEvent } from './event-record.js';
import { PerInstance } from './per-instance.js';

type Buffered = NamedPolicy<{ readonly eventConsumerBufferSize: number }>;

/** What one instance has done lately: event by event for the endpoints, and in brief for the dashboard. */
export class InstanceHistory {
  readonly buffer: EventBuffer;
  readonly digest = new Digest();

  constructor(
    private readonly policy: Buffered,
    private readonly telemetry: (typeof patterns)[PatternKey]['telemetry'],
  ) {
    this.buffer = new EventBuffer(() => policy.config.eventConsumerBufferSize);
  }

  observe(event: PatternEvent): void {
    const isRoutine = this.telemetry.events[event.type] === 'routine';
    if (isRoutine && this.telemetry.listsRoutine?.(this.policy) === false) return;
    const record = recordOf(event);
    this.buffer.add(record);
    if (!isRoutine) this.digest.add(record);
  }
}

@Injectable()
export class EventHistory extends PerInstance<InstanceHistory> {
  constructor(app: ObservedApp) {
    super(app.wiring.registries, (policy, key) => new InstanceHistory(policy as Buffered, patterns[key].telemetry));
  }
}
