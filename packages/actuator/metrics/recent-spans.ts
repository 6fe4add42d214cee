import type { Span } from '@opentelemetry/api';
import type { ResilienceEvent } from '../../core/index.js';

const MOST_KEYS = 100;
/** The store hears of a call, and answers, well within this time. */
const RECENT_MS = 1000;

/** For each key of an instance, the span of the call that is likeliest to have caused what the store says next. */
export class RecentSpans {
  private readonly byKey = new Map<string | undefined, Readonly<{ span: Span; time: number; failed: boolean }>>();

  /** A call that failed is a likelier cause than a later one that did not. */
  note(event: ResilienceEvent, span: Span, failed: boolean): void {
    if (!failed && this.recent(event)?.failed) return;
    this.byKey.delete(event.key);
    this.byKey.set(event.key, { span, time: event.time, failed });
    if (this.byKey.size > MOST_KEYS) this.byKey.delete(this.byKey.keys().next().value);
  }

  peek(event: ResilienceEvent): Span | undefined {
    return this.recent(event)?.span;
  }

  take(event: ResilienceEvent): Span | undefined {
    const span = this.peek(event);
    this.byKey.delete(event.key);
    return span;
  }

  private recent({ key, time }: ResilienceEvent) {
    const noted = this.byKey.get(key);
    return noted && time - noted.time <= RECENT_MS ? noted : undefined;
  }
}
