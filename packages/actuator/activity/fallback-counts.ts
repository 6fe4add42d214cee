import type { FallbackEvent } from '../../nestjs/index.js';

export type Outcomes = Record<'successful' | 'failed', number>;

/** How often each method's fallbacks have run since start-up. */
export class FallbackCounts {
  private readonly byMethod = new Map<string, Map<string, Outcomes>>();

  add({ type, method, fallback }: FallbackEvent): void {
    const byFallback = this.byMethod.get(method) ?? new Map<string, Outcomes>();
    const outcomes = byFallback.get(fallback) ?? { successful: 0, failed: 0 };
    outcomes[type === 'SUCCESS' ? 'successful' : 'failed']++;
    this.byMethod.set(method, byFallback.set(fallback, outcomes));
  }

  of(method: string, fallback: string): Readonly<Outcomes> {
    return this.byMethod.get(method)?.get(fallback) ?? { successful: 0, failed: 0 };
  }

  /** Over all the fallbacks of these methods. */
  total(methods: readonly string[]): Outcomes {
    const total = { successful: 0, failed: 0 };
    for (const method of methods) {
      for (const { successful, failed } of this.byMethod.get(method)?.values() ?? []) {
        total.successful += successful;
        total.failed += failed;
      }
    }
    return total;
  }
}
