import { describeProblem, Problems, type ConfigProblem, type ResilienceLogger } from '../core/index.js';
import type { Configuration } from './configuration.js';

/**
 * The problems as users see them: errors and warnings, each with its source and listed once.
 * `strict` makes errors of the warnings, but not of the notices.
 */
export function reviewProblems(problems: Problems, configuration: Configuration, strict = false): Problems {
  const reviewed = new Problems();
  const seen = new Set<string>();
  const file = (found: readonly ConfigProblem[], list: ConfigProblem[]): void => {
    for (const problem of found.map((each) => configuration.locate(each))) {
      const text = describeProblem(problem);
      if (!seen.has(text)) list.push(problem);
      seen.add(text);
    }
  };
  file(problems.errors, reviewed.errors);
  file(problems.warnings, strict ? reviewed.errors : reviewed.warnings);
  file(problems.notices, reviewed.warnings);
  return reviewed;
}

/** Logs the warnings, and throws one `ResilienceConfigError` if there are errors. */
export function settleProblems(
  problems: Problems,
  configuration: Configuration,
  { strict, logger }: { readonly strict?: boolean | undefined; readonly logger: ResilienceLogger },
): void {
  reviewProblems(problems, configuration, strict).settle(logger);
}
