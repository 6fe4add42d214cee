import type { InjectionToken } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import { describeValue, isRetryListener, type Problems, type RetryListener } from '../../core/index.js';
import { logger } from '../logging/logger.js';
import type { ProviderIndex } from '../binding/provider-index.js';

const nameOf = (token: unknown): string => (typeof token === 'function' ? token.name : describeValue(token));

/** Turns the tokens in `listeners` lists into listeners. */
export class ProviderListeners {
  /** Each token, and a place that names it. */
  private readonly tokens = new Map<InjectionToken, string>();
  private readonly missed = new Set<InjectionToken>();

  constructor(
    private readonly providers: ProviderIndex,
    private readonly moduleRef: ModuleRef,
  ) {}

  resolve(references: readonly unknown[], key: string, { errors }: Problems): RetryListener[] {
    return references.flatMap((reference) => {
      if (typeof reference === 'object' && isRetryListener(reference)) return reference;
      if (this.providers.withToken(reference).length > 0) return this.deferred(reference as InjectionToken, key);
      const message =
        typeof reference === 'object'
          ? 'a listener needs one of the methods open, onError, onSuccess and close'
          : `the listener ${nameOf(reference)} is not a provider; add it to a module's providers`;
      errors.push({ key, message });
      return [];
    });
  }

  /** Checks the providers themselves, once they have been made. */
  check({ errors }: Problems): void {
    for (const [token, key] of this.tokens) {
      const provider = this.providers.withToken(token).at(-1)!;
      if (provider.isTransient || !provider.isDependencyTreeStatic()) {
        errors.push({
          key,
          message: `the listener ${nameOf(token)} must be a singleton, not request-scoped or transient`,
        });
      } else if (!isRetryListener(provider.instance)) {
        errors.push({
          key,
          message: `the listener ${nameOf(token)} needs one of the methods open, onError, onSuccess and close`,
        });
      }
    }
  }

  /** The provider is looked up when it is needed: it may not have been made yet, and may itself depend on us. */
  private deferred(token: InjectionToken, key: string): RetryListener {
    this.tokens.set(token, key);
    let listener: RetryListener | undefined;
    const target = (): RetryListener => (listener ??= this.find(token)) ?? {};
    return {
      open: (context) => target().open?.(context),
      onError: (context, error) => target().onError?.(context, error),
      onSuccess: (context, result) => target().onSuccess?.(context, result),
      close: (context, error) => target().close?.(context, error),
    };
  }

  /** Until Nest has made a provider, it gives out an empty object of that class. */
  private find(token: InjectionToken): RetryListener | undefined {
    if (this.providers.isMade(token)) return this.moduleRef.get(token, { strict: false });
    if (!this.missed.has(token)) {
      this.missed.add(token);
      logger.warn(`The listener ${nameOf(token)} has not been made yet, so it misses a call during start-up.`);
    }
    return undefined;
  }
}
