import { Injectable } from '@nestjs/common';
import type { NamedPolicy } from '../../core/index.js';
import { ObservedApp } from '../observed-app.js';
import { Digest } from './digest.js';
import { EventBuffer } from './event-buffer.js';
import { isRoutine, recordOf, type PatternEvent } from './event-record.js';
import { PerInstance } from './per-instance.js';

type Buffered = NamedPolicy<{ readonly eventConsumerBufferSize: number; readonly subscribeForEvents?: boolean }>;

/** What one instance has done lately: event by event for the endpoints, and in brief for the dashboard. */
export class InstanceHistory {
  readonly buffer: EventBuffer;
  readonly digest = new Digest();

  constructor(private readonly policy: Buffered) {
    this.buffer = new EventBuffer(() => policy.config.eventConsumerBufferSize);
  }

  observe(event: PatternEvent): void {
    if (event.type === 'SUCCESSFUL_ACQUIRE' && !this.policy.config.subscribeForEvents) return;
    const record = recordOf(event);
    this.buffer.add(record);
    if (!isRoutine(record)) this.digest.add(record);
  }
}

@Injectable()
export class EventHistory extends PerInstance<InstanceHistory> {
  constructor(app: ObservedApp) {
    super(app.wiring.registries, (policy) => new InstanceHistory(policy as Buffered));
  }
}
