import { TimerHeap, type Clock, type HeapEntry, type Timer } from '../../core/index.js';
import type { Course } from './course.js';
import type { Plan } from './plan.js';

/** Calls `finish` once `workMs` of work is done. */
export type RunJob = (workMs: number, finish: () => void) => void;

/** Jobs that share a few cores, so that all go at one pace, which falls as there are more of them. */
class SharedCores {
  /** A job is due when `worked` reaches its mark. */
  private readonly jobs = new TimerHeap<HeapEntry>();
  private worked = 0;
  private workedAt = 0;
  private pace = 1;
  private timer: Timer | undefined;

  constructor(
    private readonly course: Course,
    private readonly clock: Clock,
  ) {}

  readonly run: RunJob = (workMs, finish) => {
    this.catchUp();
    this.jobs.add({ due: this.worked + workMs, arrival: 0, callback: finish });
    this.awaitNext();
  };

  private readonly finishNext = (): void => {
    this.catchUp();
    const finish = this.jobs.remove(this.jobs.earliest!)!;
    this.awaitNext();
    finish();
  };

  private catchUp(): void {
    this.worked += this.pace * (this.clock.now() - this.workedAt);
    this.workedAt = this.clock.now();
  }

  private awaitNext(): void {
    const { cores, thrash } = this.course.at(this.clock.now());
    const jobsPerCore = Math.max(1, this.jobs.size / cores);
    this.pace = 1 / (jobsPerCore * (1 + thrash * (jobsPerCore - 1)));
    this.timer?.cancel();
    const next = this.jobs.earliest;
    this.timer = next && this.clock.setTimer(this.finishNext, (next.due - this.worked) / this.pace, false);
  }
}

/** With a core for every job, each is a plain timer. */
export function processorsOf(plan: Plan, course: Course, clock: Clock): RunJob {
  const stated = [plan.normal, plan.troubled, ...plan.changes.map(({ to }) => to)];
  if (stated.some(({ cores = Infinity }) => cores < Infinity)) return new SharedCores(course, clock).run;
  return (workMs, finish) => void clock.setTimer(finish, workMs, false);
}
