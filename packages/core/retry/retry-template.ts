import type { ErrorMatcher } from '../failures/matching.js';
import type { Duration } from '../options/duration.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import type { RetryListener } from './listeners.js';
import type { BackoffFunction, RetryOptions } from './options.js';
import type { RetryPolicy } from './retry-policy.js';
import { Retry } from './retry.js';

/** Collects options in Spring Retry's words. Each method only sets options of {@link Retry}. */
export class RetryTemplateBuilder {
  private options: RetryOptions = { traverseCauses: false };
  private limit: RetryOptions | undefined;
  private backoff: RetryOptions | undefined;

  maxAttempts(maxAttempts: number): this {
    return this.setLimit({ maxAttempts });
  }

  /** Retries for as long as the next attempt can start within `maxDuration` of the first. */
  withTimeout(maxDuration: Duration): this {
    return this.setLimit({ maxAttempts: Infinity, maxDuration });
  }

  infiniteRetry(): this {
    return this.setLimit({ maxAttempts: Infinity });
  }

  customPolicy(policy: RetryPolicy): this {
    return this.setLimit({ policy });
  }

  fixedBackoff(waitDuration: Duration): this {
    return this.setBackoff({ waitDuration });
  }

  exponentialBackoff(delay: Duration, multiplier: number, maxDelay: Duration, random = false): this {
    return this.setBackoff({ backoff: { delay, multiplier, random }, exponentialMaxWaitDuration: maxDelay });
  }

  uniformRandomBackoff(delay: Duration, maxDelay: Duration): this {
    return this.setBackoff({ backoff: { delay, maxDelay } });
  }

  noBackoff(): this {
    return this.fixedBackoff(0);
  }

  customBackoff(intervalBiFunction: BackoffFunction): this {
    return this.setBackoff({ intervalBiFunction });
  }

  retryOn(...errors: readonly (ErrorMatcher | readonly ErrorMatcher[])[]): this {
    return this.withOptions({ retryFor: [...(this.options.retryFor ?? []), ...errors.flat()] });
  }

  notRetryOn(...errors: readonly (ErrorMatcher | readonly ErrorMatcher[])[]): this {
    return this.withOptions({ noRetryFor: [...(this.options.noRetryFor ?? []), ...errors.flat()] });
  }

  /** Makes `retryOn` and `notRetryOn` look at an error's causes too. */
  traversingCauses(): this {
    return this.withOptions({ traverseCauses: true });
  }

  withListener(listener: RetryListener): this {
    return this.withListeners([listener]);
  }

  withListeners(listeners: readonly RetryListener[]): this {
    return this.withOptions({ listeners: [...(this.options.listeners ?? []), ...listeners] });
  }

  /** Sets any other option of {@link Retry}. */
  withOptions(options: RetryOptions): this {
    this.options = { ...this.options, ...options };
    return this;
  }

  /** Unless told otherwise, the retry makes 3 attempts with no wait. */
  build(name = 'retryTemplate', environment: PolicyEnvironment = {}): Retry {
    const options = { ...this.limit, ...this.backoff, ...this.options };
    return new Retry(
      name,
      options.backoff?.delay === undefined ? { waitDuration: 0, ...options } : options,
      environment,
    );
  }

  private setLimit(limit: RetryOptions): this {
    if (this.limit) {
      throw new TypeError(
        'Use only one of maxAttempts, withTimeout, infiniteRetry and customPolicy; ' +
          'to combine limits, give customPolicy a RetryPolicies.all(…).',
      );
    }
    this.limit = limit;
    return this;
  }

  private setBackoff(backoff: RetryOptions): this {
    if (this.backoff) throw new TypeError('A backoff has already been chosen; use only one of the …Backoff methods.');
    this.backoff = backoff;
    return this;
  }
}

/** Spring Retry's builder, as another way to make a {@link Retry}. */
export const RetryTemplate = {
  builder: (): RetryTemplateBuilder => new RetryTemplateBuilder(),
} as const;
