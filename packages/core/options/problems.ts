import { describeProblem, ResilienceConfigError, type ConfigProblem } from '../errors/errors.js';
import type { ResilienceLogger } from '../events/logger.js';
import type { Findings, OptionFinding } from './description.js';

const KINDS = ['errors', 'warnings', 'notices'] as const;

/** Gathers what is wrong in several places, so that one error can list it all. */
export class Problems {
  readonly errors: ConfigProblem[] = [];
  readonly warnings: ConfigProblem[] = [];
  /** Warnings that never make `strict` fail, so that adding one cannot stop an application that starts today. */
  readonly notices: ConfigProblem[] = [];

  /** Runs `inspect`, and files what it finds under the key `place`. */
  within<T>(place: string, inspect: (findings: Findings) => T): T {
    const findings: Record<(typeof KINDS)[number], OptionFinding[]> = { errors: [], warnings: [], notices: [] };
    const result = inspect(findings);
    for (const kind of KINDS) {
      for (const { key, message } of findings[kind]) this[kind].push({ key: key ? `${place}.${key}` : place, message });
    }
    return result;
  }

  /** Logs the warnings and notices, and throws if there are errors. */
  settle(logger: ResilienceLogger, instanceName?: string): void {
    for (const warning of [...this.warnings, ...this.notices]) logger.warn(describeProblem(warning));
    if (this.errors.length > 0) throw new ResilienceConfigError(this.errors, instanceName);
  }
}
