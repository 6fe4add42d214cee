// Which traffic and which outages a rehearsal has. Each choice that the user did not make is noted as an assumption.
import { timeLimitsOf, type Stack } from '../../config/index.js';
import { formatList, formatRate, formatTime } from '../format.js';
import { resolveTraffic, standardOutages } from '../standard-outages.js';
import type { Outage, ResolvedTraffic, Traffic } from '../standard-outages.js';

/** The traffic is outside the simulator's limits. */
export class TrafficError extends Error {}

const USUAL_TROUBLE_MS = 30_000;

const isBrief = ({ troubleMs, deadlineMs }: { troubleMs: number; deadlineMs: number }): boolean =>
  troubleMs < 3 * deadlineMs;

/** Without a stated deadline, the instance's own time limit is the best guess at what its callers will bear. */
export function settleTraffic(given: Traffic, stack: Stack, assumptions: string[]): ResolvedTraffic {
  const attempt = (traffic: Traffic): (ResolvedTraffic & { troubleMs: number }) | RangeError => {
    try {
      return { ...resolveTraffic(traffic), troubleMs: 1000 * standardOutages(traffic)[0]!.seconds![1] };
    } catch (error) {
      if (error instanceof RangeError) return error;
      throw error;
    }
  };
  const limit = given.deadline === undefined ? timeLimitsOf(stack).at(-1) : undefined;
  const byLimit = limit && attempt({ ...given, deadline: limit.ms });
  const limitFits = byLimit && !(byLimit instanceof RangeError) && !isBrief(byLimit);
  const traffic = limitFits ? byLimit : attempt(given);
  if (traffic instanceof RangeError) throw new TrafficError(traffic.message);

  if (given.rate === undefined)
    assumptions.push(`The rate is taken to be ${formatRate(traffic.rate)}. Give yours with --rate.`);
  if (given.latency === undefined)
    assumptions.push(`Calls are taken to last ${formatTime(traffic.latencyMs)}. Give yours with --latency.`);
  if (given.deadline === undefined) {
    const why = limit && limitFits ? `, as ${limit.member.pattern}.${limit.option} suggests` : '';
    assumptions.push(
      `An answer is taken to be useless after ${formatTime(traffic.deadlineMs)}${why}. Give yours with --deadline.`,
    );
  }
  const { troubleMs, ...settled } = traffic;
  if (troubleMs < USUAL_TROUBLE_MS) {
    assumptions.push(
      `At this rate the trouble lasts only ${formatTime(troubleMs)}, to keep the runs small. A wait that outlasts the run, such as a breaker's, weighs more here than in a long outage.`,
    );
  }
  if (isBrief(traffic)) {
    assumptions.push(
      'The trouble is brief beside the deadline, so a queue can ride out an overload. Judge the overloads by their median, or give a shorter --deadline.',
    );
  }
  return settled;
}

/** These show how a policy copes with some other service than the user's. */
export const OTHER_TRAFFIC = new Set([
  'near its deadline',
  'fast and slow calls mixed',
  'a rush that it can take',
  'two calls a second, down',
  'overload, generous deadline',
  'overload, slow API',
]);

export function chooseOutages(
  { rate, latencyMs, deadlineMs }: ResolvedTraffic,
  all: boolean,
  assumptions: string[],
): Outage[] {
  const wanted = ({ name }: Outage): boolean => all || !OTHER_TRAFFIC.has(name);
  const outages = standardOutages({ rate, latency: latencyMs, deadline: deadlineMs }).filter(wanted);
  const missing = standardOutages().filter((each) => wanted(each) && !outages.some(({ name }) => name === each.name));
  if (missing.length > 0) {
    const names = formatList(missing.map(({ name }) => `"${name}"`));
    assumptions.push(
      `Left out, because at this rate and latency an answer would be late before it came to that: ${names}.`,
    );
  }
  return outages;
}
