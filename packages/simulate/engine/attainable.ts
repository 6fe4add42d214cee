// What an all-knowing caller could get. `served` is measured against it.
import type { FullConditions } from './conditions.js';
import { pauseLeft } from './pause.js';
import type { Plan } from './plan.js';
import type { Request } from './request.js';

/** What such a caller may send, for each call that it is asked to make. */
const FAIR_LOAD = 1.2;

/** The most attempts a second that the upstream can work on. */
export function capacityOf(conditions: FullConditions, networkMs: number): number {
  const { workers, cores, latencyMs, tail, tailMs, quota, down, hangs } = conditions;
  if (down || hangs) return 0;
  return Math.min(quota, (1000 * Math.min(workers, cores)) / (networkMs + latencyMs + tail * (tailMs - latencyMs)));
}

/** The chance of an answer in time, for a call made at `time` when the upstream has `room` for that many attempts a call. */
export function chanceOf(request: Request, room: number, conditions: FullConditions, plan: Plan, time: number): number {
  const leastMs = request.workMs === undefined ? 0 : plan.networkMs + request.workMs;
  if (request.poison || leastMs + pauseLeft(plan.upstreamPause, time) > plan.deadlineMs) return 0;
  return Math.min(1, Math.min(FAIR_LOAD, room) * (1 - conditions.failing)) * (1 - conditions.badHosts);
}
