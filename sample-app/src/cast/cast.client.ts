import { Injectable } from '@nestjs/common';
import {
  Bulkhead,
  BulkheadFullError,
  CallNotPermittedError,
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
  readonly reason?: 'circuit-open' | 'timeout' | 'busy' | 'error';
}

@Injectable()
export class CastClient {
  /** One entry for each film of the catalogue, at most. */
  private readonly lastKnown = new Map<string, readonly string[]>();

  constructor(private readonly address: CastAddress) {}

  @Retryable('cast')
  @CircuitBreaker('cast')
  @RateLimiter('cast')
  @TimeLimiter('cast')
  @Bulkhead('cast')
  async castOf(filmId: string, @Signal() signal?: AbortSignal): Promise<Cast> {
    // The signal lets the time limiter close the connection, and not merely stop waiting for it.
    const response = await fetch(`${this.address.url}/cast/${encodeURIComponent(filmId)}`, { signal });
    // The status decides what happens next: a 503 is retried and counts against the breaker, a 404 does neither.
    await ensureOk(response);
    const names = (await response.json()) as string[];
    this.lastKnown.set(filmId, names);
    return { names, source: 'live' };
  }

  // When the policies give up, the fallback with the nearest error class answers.

  @Recover()
  whileOpen(_error: CallNotPermittedError, filmId: string): Cast {
    return this.remembered(filmId, 'circuit-open');
  }

  @Recover()
  whenSlow(_error: TimeLimitExceededError, filmId: string): Cast {
    return this.remembered(filmId, 'timeout');
  }

  @Recover(BulkheadFullError, RequestNotPermittedError)
  whenBusy(_error: Error, filmId: string): Cast {
    return this.remembered(filmId, 'busy');
  }

  @Recover()
  whenFailing(_error: Error, filmId: string): Cast {
    return this.remembered(filmId, 'error');
  }

  private remembered(filmId: string, reason: Cast['reason']): Cast {
    const names = this.lastKnown.get(filmId);
    return { names: names ?? [], source: names ? 'cache' : 'none', reason };
  }
}
