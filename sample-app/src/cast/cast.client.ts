import { Injectable } from '@nestjs/common';
import {
  Adaptive,
  Bulkhead,
  BulkheadFullError,
  CallNotPermittedError,
  CallShedError,
  CircuitBreaker,
  ensureOk,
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

export const SETTINGS = ['fixed', 'adaptive'] as const;

const BOTH = ['withFixedSettings', 'withAdaptiveSettings'];

@Injectable()
export class CastClient {
  /** A real application would keep one of the two. */
  settings: (typeof SETTINGS)[number] = 'fixed';
  /** One entry for each film of the catalogue, at most. */
  private readonly lastKnown = new Map<string, readonly string[]>();

  constructor(private readonly address: CastAddress) {}

  castOf(filmId: string): Promise<Cast> {
    return this.settings === 'fixed' ? this.withFixedSettings(filmId) : this.withAdaptiveSettings(filmId);
  }

  @Retryable('cast')
  @CircuitBreaker('cast')
  @RateLimiter('cast')
  @TimeLimiter('cast')
  @Bulkhead('cast')
  private async withFixedSettings(filmId: string, @Signal() signal?: AbortSignal): Promise<Cast> {
    return this.fetchCast(filmId, signal);
  }

  @Adaptive('cast')
  private async withAdaptiveSettings(filmId: string, @Signal() signal?: AbortSignal): Promise<Cast> {
    return this.fetchCast(filmId, signal);
  }

  private async fetchCast(filmId: string, signal?: AbortSignal): Promise<Cast> {
    // The signal lets the time limiter close the connection, and not merely stop waiting for it.
    const response = await fetch(`${this.address.url}/cast/${encodeURIComponent(filmId)}`, { signal });
    // The status decides what happens next: a 503 is retried and counts against the breaker, a 404 does neither.
    await ensureOk(response);
    const names = (await response.json()) as string[];
    this.lastKnown.set(filmId, names);
    return { names, source: 'live' };
  }

  // When the policies give up, the fallback with the nearest error class answers.

  @Recover({ for: BOTH })
  whileOpen(_error: CallNotPermittedError, filmId: string): Cast {
    return this.remembered(filmId, 'circuit-open');
  }

  @Recover({ for: BOTH })
  whenSlow(_error: TimeLimitExceededError, filmId: string): Cast {
    return this.remembered(filmId, 'timeout');
  }

  @Recover({ for: BOTH, errors: [BulkheadFullError, RequestNotPermittedError] })
  whenBusy(_error: Error, filmId: string): Cast {
    return this.remembered(filmId, 'busy');
  }

  @Recover({ for: BOTH })
  whenShed(_error: CallShedError, filmId: string): Cast {
    return this.remembered(filmId, 'shed');
  }

  @Recover({ for: BOTH })
  whenFailing(_error: Error, filmId: string): Cast {
    return this.remembered(filmId, 'error');
  }

  private remembered(filmId: string, reason: Cast['reason']): Cast {
    const names = this.lastKnown.get(filmId);
    return { names: names ?? [], source: names ? 'cache' : 'none', reason };
  }
}
