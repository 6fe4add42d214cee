import type { FullConditions } from './conditions.js';
import type { Plan } from './plan.js';
import type { Change, Conditions } from './scenario.js';

export const isTroubled = (plan: Plan, time: number): boolean => time >= plan.troubleStarts && time < plan.troubleEnds;

export const phaseAt = (plan: Plan, time: number): FullConditions =>
  isTroubled(plan, time) ? plan.troubled : plan.normal;

/** How far a change has come at `ms` into the second phase: 0 while it does not hold, and 1 once it is complete. */
function progressOf({ atMs, forMs, everyMs, rampMs }: Required<Change>, ms: number): number {
  const age = (ms - atMs) % everyMs;
  if (ms < atMs || age >= forMs) return 0;
  return age >= rampMs ? 1 : age / rampMs;
}

function partWay(from: FullConditions, to: Partial<Conditions>, progress: number): FullConditions {
  const conditions = { ...from, ...to };
  for (const name of Object.keys(to) as (keyof Conditions)[]) {
    const [first, last] = [from[name], conditions[name]];
    if (typeof first !== 'number' || typeof last !== 'number' || name === 'poisonStatus') continue;
    if (Number.isFinite(last - first)) Reflect.set(conditions, name, first + progress * (last - first));
  }
  return conditions;
}

/** The conditions over the time of one run. It is asked several times for each attempt, so it keeps its last answer. */
export class Course {
  private readonly progress: number[];
  private phase: FullConditions;
  private conditions: FullConditions;

  constructor(private readonly plan: Plan) {
    this.progress = plan.changes.map(() => 0);
    this.conditions = this.phase = plan.normal;
  }

  at(time: number): FullConditions {
    const { changes, troubleStarts } = this.plan;
    const phase = phaseAt(this.plan, time);
    let same = phase === this.phase;
    for (let index = 0; index < changes.length; index++) {
      const progress = progressOf(changes[index]!, time - troubleStarts);
      same &&= progress === this.progress[index];
      this.progress[index] = progress;
    }
    if (!same) {
      this.phase = phase;
      this.conditions = this.progress.reduce(
        (conditions, progress, index) =>
          progress > 0 ? partWay(conditions, changes[index]!.to, progress) : conditions,
        phase,
      );
    }
    return this.conditions;
  }
}
