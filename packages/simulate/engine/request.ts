import type { FullConditions } from './conditions.js';
import type { Plan } from './plan.js';
import { logNormal, type Random } from './random.js';

/** What is settled about a call when it is made, so that every policy has the same luck with it. */
export interface Request {
  /** Undefined if each attempt draws its own. */
  readonly workMs: number | undefined;
  readonly poison: boolean;
  readonly notFound: boolean;
  /** The next attempt reaches a bad host if this is below their share. */
  host: number;
}

export const drawWorkMs = (random: Random, { latencyMs, tail, tailMs, spread }: FullConditions): number =>
  logNormal(random, random() < tail ? tailMs : latencyMs, spread);

export function drawRequest(
  random: Random,
  plan: Plan,
  conditions: FullConditions,
  poison = conditions.poison,
): Request {
  return {
    workMs: plan.costPerCall ? drawWorkMs(random, conditions) : undefined,
    poison: random() < poison,
    notFound: random() < conditions.notFound,
    host: random(),
  };
}
