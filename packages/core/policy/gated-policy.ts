import type { Step } from '../call/stage.js';
import type { CallFrame } from '../call/call-frame.js';
import { StoreUnavailableError, type RefusalError } from '../errors/errors.js';
import type { EventPublisher, ResilienceEvent } from '../events/event-publisher.js';
import type { Gate } from '../store/gate.js';
import { captureCaller, withCallerTrace } from './caller-trace.js';
import type { GateConfig, GateOptions } from './gate-options.js';
import { KeyedPolicy } from './keyed-policy.js';

/** A pattern that starts or refuses each call as its gate says, wherever that keeps its state. */
export abstract class GatedPolicy<
  Config extends GateConfig<GateOptions, object>,
  Event extends ResilienceEvent,
  Events extends EventPublisher<Event>,
> extends KeyedPolicy<Config, Event, Events> {
  /** @internal */
  protected abstract gate: Gate<unknown>;

  /** @internal */
  run(frame: CallFrame, next: Step): Promise<unknown> {
    if (this.settings.latest.writableStackTraceEnabled) captureCaller(frame.call);
    const asked = this.gate.ask?.(frame);
    return asked ? this.proceedAfter(asked, frame, next) : this.proceed(this.gate.tryAcquire(), frame, next);
  }

  /** @internal Runs, queues or refuses a call that has its gate's answer. */
  protected abstract proceed(answer: unknown, frame: CallFrame, next: Step): Promise<unknown>;

  /** @internal */
  protected get inUse(): boolean {
    return this.gate.inUse;
  }

  /** @internal The gate that the config asks for. It is the `current` one, unless `shared` has changed. */
  protected gateFor<G extends Gate<unknown>, L>(local: L & G, Shared: new (local: L) => NoInfer<G>, current?: G): G {
    if (this.config.shared) return current && current !== local ? current : new Shared(local);
    current?.leave?.();
    return local;
  }

  /** @internal A lost store gives the pattern's usual refusal, which fallbacks and filters know already. */
  protected refuse(refusal: RefusalError, frame: CallFrame): Promise<never> {
    if (this.gate.unavailable) {
      refusal.message += ', because its shared store is unavailable';
      const value = new StoreUnavailableError(this.name);
      Object.defineProperty(refusal, 'cause', { value, writable: true, configurable: true });
    }
    return Promise.reject(this.config.writableStackTraceEnabled ? withCallerTrace(refusal, frame.call) : refusal);
  }

  /** Apart from `run`, which then allocates nothing. The news may be that the whole instance overrides its keys. */
  private proceedAfter(asked: Promise<unknown>, frame: CallFrame, next: Step): Promise<unknown> {
    return asked.then((answer) =>
      answer === 'again' ? this.decider.run(frame, next) : this.proceed(answer, frame, next),
    );
  }
}
