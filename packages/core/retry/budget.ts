import { TimeWindow } from '../collections/sliding-window.js';
import { processLogger } from '../events/logger.js';
import type { OptionsDescription, OptionTable } from '../options/description.js';
import { parseOptions } from '../options/parse-options.js';
import { Problems } from '../options/problems.js';
import { resolveConfig } from '../options/resolve-options.js';

export interface RetryBudgetOptions {
  /** Retries allowed for each call of the last 10 seconds. @default 0.2 */
  ratio?: number;
  /** Retries allowed each second besides, so that a quiet service can still retry. @default 10 */
  minPerSecond?: number;
}

export const budgetOptions = {
  ratio: { type: 'number', default: 0.2, min: 0, description: 'Retries allowed for each call of the last 10 seconds.' },
  minPerSecond: { type: 'number', default: 10, min: 0, description: 'Retries allowed each second besides.' },
} as const satisfies OptionTable;

const description: OptionsDescription<Required<RetryBudgetOptions>> = { title: 'RetryBudget', options: budgetOptions };
const WINDOW_SECONDS = 10;

/** Limits retries to a share of recent calls. Give one to several retries and they share it. */
export class RetryBudget {
  private readonly limits: Required<RetryBudgetOptions>;
  /** Calls, and the retries that they paid for, which are recorded as its failures. */
  private window = new TimeWindow(WINDOW_SECONDS);
  /** When the floor will have refilled completely. */
  private floorFullAt = -Infinity;

  constructor(options: RetryBudgetOptions = {}) {
    const problems = new Problems();
    const given = problems.within(description.title, (findings) => parseOptions(description, options, findings));
    problems.settle(processLogger);
    this.limits = resolveConfig(description, given);
  }

  /** @internal */
  countCall(now: number): void {
    this.window.slideTo(now);
    this.window.record(false, false);
  }

  /** @internal */
  tryRetry(now: number, limits = this.limits): boolean {
    const { window } = this;
    window.slideTo(now);
    const retries = window.failed;
    if (retries + 1 <= (window.calls - retries) * limits.ratio + 1e-9) {
      window.record(true, false);
      return true;
    }
    const cost = 1000 / limits.minPerSecond;
    const owed = Math.max(this.floorFullAt - now, 0) + cost;
    // The floor holds a second's worth, and at least one retry. The slack absorbs rounding.
    if (limits.minPerSecond === 0 || owed > Math.max(1000, cost) + 0.5) return false;
    this.floorFullAt = now + owed;
    return true;
  }

  /** @internal */
  reset(): void {
    this.window = new TimeWindow(WINDOW_SECONDS);
    this.floorFullAt = -Infinity;
  }
}

/** Budgets by name, for each group of instances that can share them. */
const namedBudgets = new WeakMap<object, Map<string, RetryBudget>>();

/** The budget called `name` among the retries of `group`. They share its balance, and each applies its own limits. */
export function namedBudget(group: object, name: string): RetryBudget {
  const named = namedBudgets.get(group) ?? new Map<string, RetryBudget>();
  const budget = named.get(name) ?? new RetryBudget();
  namedBudgets.set(group, named.set(name, budget));
  return budget;
}
