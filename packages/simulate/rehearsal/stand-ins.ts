import { configOf, find, type InstanceSettings, type Member, type Stack } from '../../config/index.js';
import {
  matchesAny,
  patterns,
  printable,
  quote,
  ResilienceError,
  type ErrorMatcher,
  type OptionTable,
} from '../../core/index.js';
import { FAILURES } from '../engine/failures.js';
import { formatList } from '../format.js';

/** The options that pick the errors which a pattern acts on. With none of them set, it acts on all. */
const SELECTING = new Set([
  'retryExceptions',
  'retryFor',
  'retryExceptionPredicate',
  'recordExceptions',
  'recordFailurePredicate',
]);

const FAILURE_NAMES: Record<keyof typeof FAILURES, string> = {
  refused: 'a refused connection',
  reset: 'a reset connection',
  unavailable: 'a 503',
  throttled: 'a 429',
};

const isUpstreamFailure = (error: unknown): boolean => !(error instanceof ResilienceError);
const isTransient = (error: unknown): boolean => matchesAny(error, ['transient']);

function reasonToLeaveOut({ pattern, given }: Member): string | undefined {
  if (pattern === 'cache') return 'the simulated calls have no keys, so nothing could be found in it';
  return given.stateful === true ? 'it is stateful, and the simulated calls are not delivered again' : undefined;
}

function withStandIns(member: Member, ownClasses: ReadonlySet<unknown>, assume: (text: string) => void): Member {
  const options: OptionTable = patterns[member.pattern].pattern.options;
  const given: Record<string, unknown> = { ...member.given };
  // It costs much, and changes no outcome.
  delete given.writableStackTraceEnabled;
  for (const [option, value] of Object.entries(given)) {
    const key = `${member.pattern}.${option}`;
    const selects = SELECTING.has(option);
    if (typeof value === 'function') {
      const assumed = selects ? 'It is assumed to say yes to every transient failure.' : 'It is left out.';
      assume(`${key} names ${quote(value.name)}, which is in your code. ${assumed}`);
      if (selects) given[option] = isTransient;
      else delete given[option];
    } else if (options[option]?.type === 'errors') {
      const list = value as ErrorMatcher[];
      const own = list.filter((matcher) => ownClasses.has(matcher)).map((name) => printable(String(name)));
      if (own.length === 0) continue;
      const assumed = selects ? 'Every failure of the upstream is' : 'No simulated failure is';
      assume(`${key} names ${formatList(own)}, which only your code knows. ${assumed} assumed to be of such a class.`);
      if (selects) given[option] = [...list, isUpstreamFailure];
    }
  }
  return { ...member, given };
}

/** A list written for a database would leave a pattern idle here, and that must not pass for a finding about it. */
function noteUnmatchedFailures({ pattern, given }: Member, assume: (text: string) => void): void {
  const options = [...SELECTING].filter((option) => given[option] !== undefined);
  const matchers = options.flatMap((option) => given[option] as ErrorMatcher | ErrorMatcher[]);
  // Adaptive's list adds to the transient failures, and does not narrow them.
  if (matchers.length === 0 || pattern === 'adaptive') return;
  const missed = Object.entries(FAILURES).filter(([, make]) => !matchesAny(make(), matchers));
  const names = missed.map(([kind]) => FAILURE_NAMES[kind as keyof typeof FAILURES]);
  if (names.length > 0)
    assume(
      `${pattern}.${options[0]!} does not match ${names.join(', or ')}, so the pattern does not act on that here.`,
    );
}

/** After this many attempts with no wait, a retry waits for the real event loop, which the virtual clock cannot time. */
const MOST_INSTANT_ATTEMPTS = 16;

function withTimeToPass(member: Member, assume: (text: string) => void): Member {
  const retry = find([member], 'retry');
  const config = retry && configOf(retry);
  if (!config || config.waitDuration >= 1 || config.maxAttempts <= MOST_INSTANT_ATTEMPTS) return member;
  assume('retry.waitDuration is taken to be 1 ms, because so many attempts cannot take no time at all.');
  return { ...member, given: { ...member.given, waitDuration: 1, jitter: 'none', enableRandomizedWait: false } };
}

/** The stack as it can run without the application, and a sentence for each thing that had to be assumed. */
export function runnableStack(settings: InstanceSettings): { stack: Stack; assumptions: string[] } {
  const assumptions: string[] = [];
  const assume = (text: string): void => void assumptions.push(text);
  const stack = settings.stack.flatMap((written) => {
    const reason = reasonToLeaveOut(written);
    if (reason) {
      assume(`The ${written.pattern} is left out: ${reason}.`);
      return [];
    }
    const member = withTimeToPass(withStandIns(written, settings.ownClasses, assume), assume);
    noteUnmatchedFailures(member, assume);
    if (member.given.shared === true) {
      assume(
        `The ${member.pattern} is shared. It is assumed that the store answers at once, and that the simulated calls are the whole fleet's.`,
      );
    }
    return [member];
  });
  if (settings.onlyByDefault.length > 0) {
    assume(
      `Left out, because only a default config covers ${quote(settings.name)}: ${formatList(settings.onlyByDefault)}. ` +
        `If the method has such a decorator, add --with ${settings.onlyByDefault.join(',')}.`,
    );
  }
  return { stack, assumptions };
}
