import { Injectable, Logger } from '@nestjs/common';
import { RetryRegistry } from 'nestjs-seawall';

/** Listens through a registry. The breaker needs no listener: the module logs its changes of state. */
@Injectable()
export class CastListener {
  private readonly logger = new Logger(CastListener.name);

  constructor(retries: RetryRegistry) {
    const { events } = retries.retry('cast');
    events.onRetry(({ attempt, waitMs, error }) =>
      this.logger.warn(`Attempt ${attempt} failed, retrying in ${waitMs} ms (${String(error)})`),
    );
    events.onError(({ attempt, error }) => this.logger.warn(`Giving up after ${attempt} attempts (${String(error)})`));
  }
}
