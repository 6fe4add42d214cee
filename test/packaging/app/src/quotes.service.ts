import { Injectable } from '@nestjs/common';
import { CallNotPermittedError, CircuitBreaker, Recover, Retryable, Signal, TimeLimiter } from 'nestjs-seawall';

@Injectable()
export class QuotesService {
  private attempts = 0;

  @Retryable('quotes')
  @CircuitBreaker('quotes')
  @TimeLimiter({ timeoutDuration: '1m' })
  async quote(symbol: string, @Signal() signal?: AbortSignal): Promise<string> {
    if (++this.attempts < 4) throw new Error('The exchange is busy');
    return `${symbol}: attempt ${this.attempts}, ${signal instanceof AbortSignal ? 'with' : 'without'} a signal`;
  }

  @Recover()
  whileOpen(error: CallNotPermittedError, symbol: string): string {
    return `${symbol}: ${error.code}`;
  }
}
