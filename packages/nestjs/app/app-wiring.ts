import { PATTERN_KEYS, type CallFrame, type Clock, type NamedPolicy } from '../../core/index.js';
import type { BoundMethod } from '../calls/bound-method.js';
import { FallbackEvents } from '../fallbacks/fallback-events.js';
import { watchRecovery } from '../fallbacks/fallback.js';
import { logger } from '../logging/logger.js';
import type { GuardedMethod } from '../model/guarded-method.js';
import type { Usage } from '../wiring/declarations.js';
import { Wiring, type WiringContext } from '../wiring/wiring.js';

/** An application's wiring, which also tells of the fallbacks that its methods run. */
export class AppWiring extends Wiring {
  readonly fallbackEvents = new FallbackEvents(logger);
  private names = new Map<GuardedMethod, string>();

  constructor(
    context: WiringContext,
    private readonly clock: Clock,
  ) {
    super(context);
  }

  /** Each method that has fallbacks, with the usage whose instance they are reported under. */
  methodsWithFallbacks(): Usage[] {
    const leads = new Map<GuardedMethod, Usage>();
    for (const pattern of PATTERN_KEYS) {
      const policies: NamedPolicy[] = this.registries[pattern].getAll();
      for (const usage of policies.flatMap(({ name }) => this.usagesOf(pattern, name))) {
        const lead = leads.get(usage.method);
        const isBetter = !lead || (lead.use.name === undefined && usage.use.name !== undefined);
        if (isBetter && usage.method.fallbacks.length > 0) leads.set(usage.method, usage);
      }
    }
    return [...leads.values()];
  }

  override connect(bound: BoundMethod, frame: CallFrame): Promise<unknown> {
    const { method, recovery } = bound;
    if (recovery) {
      // A reload may rename the instance, and has every method connect again.
      this.names.delete(method);
      watchRecovery(recovery, (type, fallback, error) => {
        if (!this.fallbackEvents.wants(type)) return;
        const [name, time] = [this.nameOf(method), this.clock.now()];
        this.fallbackEvents.publish({ type, name, time, method: method.member.label, fallback, error });
      });
    }
    return super.connect(bound, frame);
  }

  private nameOf(method: GuardedMethod): string {
    if (!this.names.has(method)) {
      this.names = new Map(this.methodsWithFallbacks().map((usage) => [usage.method, usage.instanceName]));
    }
    return this.names.get(method) ?? method.member.label;
  }
}
