import { Injectable, Logger } from '@nestjs/common';
import { HedgeRegistry, RetryRegistry } from 'nestjs-seawall';

/** Listens through a registry. The breaker needs no listener: the module logs its changes of state. */
@Injectable()
export class CastListener {
  private readonly logger = new Logger(CastListener.name);

  constructor(retries: RetryRegistry, hedges: HedgeRegistry) {
    hedges.hedge('cast').events.onHedge(({ delayMs }) => this.logger.log(`No answer after ${delayMs} ms, hedging`));
    const { events } = retries.retry('cast');
    events.onRetry(({ attempt, waitMs, error }) =>
      this.logger.warn(`Attempt ${attempt} failed, retrying in ${waitMs} ms (${String(error)})`),
    );
    events.onError(({ attempt, error }) => this.logger.warn(`Giving up after ${attempt} attempts (${String(error)})`));
  }
}
