import type { Clock } from '../../core/index.js';
import type { Course } from './course.js';
import { MOST_CALLS, type Plan } from './plan.js';
import type { Random } from './random.js';
import { drawRequest } from './request.js';
import type { Upstream } from './upstream.js';

/** Other people's connections. Each makes its next call as soon as the last has ended, and none is scored. */
export class Rivals {
  calls = 0;

  constructor(
    private readonly plan: Plan,
    private readonly course: Course,
    private readonly clock: Clock,
    private readonly random: Random,
    private readonly upstream: Upstream,
  ) {}

  start(): void {
    for (let rival = 0; rival < this.plan.rivals; rival++)
      this.clock.setTimer(this.call, this.plan.troubleStarts, false);
  }

  private readonly call = (): void => {
    const now = this.clock.now();
    if (now >= this.plan.callsEnd) return;
    if (++this.calls > MOST_CALLS) {
      throw new RangeError(`The scenario's rivals make over ${MOST_CALLS} calls. Lower its rivals or its seconds.`);
    }
    this.upstream.receive(drawRequest(this.random, this.plan, this.course.at(now)), this.callAgain);
  };

  /** A rival that is turned away pauses for as long as an answer takes, or an outage would be all its calls. */
  private readonly callAgain = (error?: unknown): void =>
    void this.clock.setTimer(this.call, error ? this.plan.normal.latencyMs : 0, false);
}
