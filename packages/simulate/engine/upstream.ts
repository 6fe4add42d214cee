import { LinkedList, type Clock } from '../../core/index.js';
import type { Course } from './course.js';
import { FAILURES, httpFailure } from './failures.js';
import { pausedClock, whenAwake } from './pause.js';
import type { Plan } from './plan.js';
import { processorsOf, type RunJob } from './processors.js';
import { Quota } from './quota.js';
import type { Random } from './random.js';
import { drawWorkMs, type Request } from './request.js';

/** Gets no error if the attempt succeeded. */
export type Reply = (error?: Error) => void;

interface Attempt {
  readonly request: Request;
  readonly reply: Reply;
}

/** Workers behind one first-in, first-out queue. Like most servers, it finishes work whose caller has gone. */
export class Upstream {
  readonly receive: (request: Request, reply: Reply) => void;
  private readonly queue = new LinkedList<Attempt>();
  private readonly clock: Clock;
  private readonly quota: Quota;
  private readonly runJob: RunJob;
  private working = 0;

  constructor(
    private readonly plan: Plan,
    private readonly course: Course,
    clock: Clock,
    private readonly random: Random,
  ) {
    this.clock = pausedClock(clock, plan.upstreamPause);
    this.quota = new Quota(plan.quotaMs);
    this.runJob = processorsOf(plan, course, this.clock);
    this.receive = whenAwake(this.clock, (request: Request, reply: Reply) => this.admit(request, reply));
  }

  private admit(request: Request, reply: Reply): void {
    const conditions = this.course.at(this.clock.now());
    const badHost = this.reachesBadHost(request, conditions.badHosts);
    if (conditions.down) return this.turnAway(reply, FAILURES.refused);
    if (conditions.hangs || (badHost && conditions.badHostsHang))
      return this.turnAway(reply, FAILURES.reset, this.plan.hangMs);
    if (badHost) return this.turnAway(reply, () => httpFailure(502));
    if (request.poison) {
      const { poisonStatus, poisonRetryAfterMs, poisonMs } = conditions;
      return this.turnAway(reply, () => httpFailure(poisonStatus, poisonRetryAfterMs), this.plan.networkMs + poisonMs);
    }
    const waitMs = this.quota.refusal(conditions, this.clock.now());
    if (waitMs !== undefined)
      return this.turnAway(reply, () => FAILURES.throttled(conditions.quotaRetryAfter ? waitMs : 0));
    if (this.working >= conditions.workers && this.queue.size >= conditions.backlog)
      return this.turnAway(reply, FAILURES.unavailable);
    this.queue.push({ request, reply });
    this.startWork();
  }

  private reachesBadHost(request: Request, share: number): boolean {
    if (share === 0) return false;
    const bad = request.host < share;
    request.host = this.random();
    return bad;
  }

  private turnAway(reply: Reply, error: () => Error, afterMs = this.plan.networkMs): void {
    this.clock.setTimer(() => reply(error()), afterMs, false);
  }

  private startWork(): void {
    const conditions = this.course.at(this.clock.now());
    while (this.working < conditions.workers && this.queue.size > 0) {
      const { request, reply } = this.queue.shift()!;
      const workMs = request.workMs ?? drawWorkMs(this.random, conditions);
      const fails = this.random() < conditions.failing;
      this.working++;
      this.runJob(this.plan.networkMs + workMs, () => {
        this.working--;
        if (fails) reply(FAILURES.unavailable());
        else reply(request.notFound ? httpFailure(404) : undefined);
        this.startWork();
      });
    }
  }
}
