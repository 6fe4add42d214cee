import { Injectable } from '@nestjs/common';
import {
  Adaptive,
  Bulkhead,
  BulkheadFullError,
  Cached,
  CacheRegistry,
  CallNotPermittedError,
  CallShedError,
  CircuitBreaker,
  ensureOk,
  Hedge,
  RateLimiter,
  Recover,
  RequestNotPermittedError,
  Retryable,
  Signal,
  TimeLimiter,
  TimeLimitExceededError,
} from 'nestjs-seawall';

/** Where the cast service listens. */
export abstract class CastAddress {
  abstract readonly url: string;
}

export interface Cast {
  readonly names: readonly string[];
  readonly source: 'live' | 'cache' | 'none';
  /** Why the names are not live. */
  readonly reason?: 'circuit-open' | 'timeout' | 'busy' | 'shed' | 'error';
}

/** What the cache keeps. */
interface Fetched {
  readonly names: readonly string[];
  readonly at: number;
}

export const SETTINGS = ['fixed', 'adaptive', 'hedged'] as const;

function reasonOf(error: unknown): Cast['reason'] {
  if (error instanceof CallNotPermittedError) return 'circuit-open';
  if (error instanceof TimeLimitExceededError) return 'timeout';
  if (error instanceof CallShedError) return 'shed';
  return error instanceof BulkheadFullError || error instanceof RequestNotPermittedError ? 'busy' : 'error';
}

@Injectable()
export class CastClient {
  /** A real application would keep one of the three, and put `@Cached` on that method. */
  settings: (typeof SETTINGS)[number] = 'fixed';
  /** Why the cache last had to answer for the cast service. */
  private trouble: Cast['reason'];

  constructor(
    private readonly address: CastAddress,
    caches: CacheRegistry,
  ) {
    caches.cache('cast').events.onStaleIfError(({ error }) => (this.trouble = reasonOf(error)));
  }

  async castOf(filmId: string): Promise<Cast> {
    const askedAt = performance.now();
    const cast = await this.cached(filmId);
    if (!('at' in cast)) return cast;
    const { names, at } = cast;
    return at >= askedAt ? { names, source: 'live' } : { names, source: 'cache', reason: this.trouble };
  }

  /** Visitors who want one film at the same time share a call. When it fails, they get the last cast that was fetched. */
  @Cached('cast')
  private async cached(filmId: string): Promise<Fetched | Cast> {
    if (this.settings === 'hedged') return this.withHedge(filmId);
    return this.settings === 'fixed' ? this.withFixedSettings(filmId) : this.withAdaptiveSettings(filmId);
  }

  /** Answers in an outage when the cache has nothing. It is on the cached method, so its answer is never kept. */
  @Recover({ errors: ['transient'], for: 'cached' })
  withoutCast(error: unknown): Cast {
    return { names: [], source: 'none', reason: reasonOf(error) };
  }

  @Retryable('cast')
  @CircuitBreaker('cast')
  @RateLimiter('cast')
  @TimeLimiter('cast')
  @Bulkhead('cast')
  private async withFixedSettings(filmId: string, @Signal() signal?: AbortSignal): Promise<Fetched> {
    return this.fetchCast(filmId, signal);
  }

  @Adaptive('cast-adaptive')
  private async withAdaptiveSettings(filmId: string, @Signal() signal?: AbortSignal): Promise<Fetched> {
    return this.fetchCast(filmId, signal);
  }

  @TimeLimiter('cast')
  @Hedge('cast')
  private async withHedge(filmId: string, @Signal() signal?: AbortSignal): Promise<Fetched> {
    return this.fetchCast(filmId, signal);
  }

  private async fetchCast(filmId: string, signal?: AbortSignal): Promise<Fetched> {
    // The signal lets the time limiter close the connection, and not merely stop waiting for it.
    const response = await fetch(`${this.address.url}/cast/${encodeURIComponent(filmId)}`, { signal });
    // The status decides what happens next: a 503 is retried and counts against the breaker, a 404 does neither.
    await ensureOk(response);
    return { names: (await response.json()) as string[], at: performance.now() };
  }
}
