import { watchFiles } from '../../config/index.js';
import { describeError, ResilienceConfigError } from '../../core/index.js';
import { logger } from '../logging/logger.js';
import type { ResilienceApp } from './resilience-app.js';

/** Applies changed configuration to a running application. Inject it to reload on a signal or a request of your own. */
export class ResilienceReloader {
  private readonly app: ResilienceApp;
  private stopWatching: (() => void) | undefined;
  private watched = '';

  /** @internal */
  constructor(app: ResilienceApp) {
    this.app = app;
    if (app.options.watch) this.watch();
  }

  /**
   * Reads every source again. Instances keep their identity, listeners and state, and calls in flight
   * finish. A bad configuration changes nothing: it is logged, and the promise rejects with it.
   */
  async reload(): Promise<void> {
    try {
      await this.app.configure();
    } catch (error) {
      logger.error(
        `Kept the running configuration. ${error instanceof ResilienceConfigError ? error.message : describeError(error)}`,
      );
      throw error;
    } finally {
      if (this.stopWatching) this.watch();
    }
    logger.log('Reloaded the configuration');
  }

  /** @internal */
  onModuleDestroy(): void {
    this.stopWatching?.();
    this.stopWatching = undefined;
  }

  private watch(): void {
    // After a refused reload, the fix may come in a file that only the refused configuration leads to.
    const files = [...new Set([...this.app.wiring.configuration.files, ...this.app.filesTried])].sort();
    if (this.stopWatching && this.watched === files.join('\n')) return;
    this.stopWatching?.();
    this.watched = files.join('\n');
    // A failure has been logged, and there is no caller to give it to.
    this.stopWatching = watchFiles(files, () => void this.reload().catch(() => undefined));
  }
}
