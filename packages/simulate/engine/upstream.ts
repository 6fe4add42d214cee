import { LinkedList, type Clock } from '../../core/index.js';
import { logNormal, type Random } from './random.js';
import { conditionsAt, type Conditions, type Plan } from './scenario.js';

/** How far the workers' times scatter: nine in ten lie between 0.6 and 1.6 times the average. */
export const SPREAD = 0.3;

/** A quota's period is long enough to allow this many attempts. */
const SMALLEST_QUOTA = 5;

/** What an all-knowing caller may send, for each call that it is asked to make. */
const FAIR_LOAD = 1.2;

/** Capturing a stack would cost more than the rest of the attempt. */
function failure(message: string, fields: object): Error {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', 0);
  const error = new Error(message);
  Reflect.set(Error, 'stackTraceLimit', limit);
  return Object.assign(error, fields);
}

/** Every way in which the upstream fails. Each error is new, because policies may remember one. */
export const FAILURES = {
  refused: () => failure('connect ECONNREFUSED', { code: 'ECONNREFUSED' }),
  reset: () => failure('socket hang up', { code: 'ECONNRESET' }),
  unavailable: () => failure('HTTP 503', { status: 503 }),
  throttled: () => failure('HTTP 429', { status: 429 }),
} as const;

interface Attempt {
  readonly answer: (value: string) => void;
  readonly fail: (error: Error) => void;
}

/** Workers behind one first-in, first-out queue. Like most servers, it finishes work whose caller has gone. */
export class Upstream {
  private readonly queue = new LinkedList<Attempt>();
  private working = 0;
  private quotaPeriod = -1;
  private quotaUsed = 0;

  constructor(
    private readonly plan: Plan,
    private readonly clock: Clock,
    private readonly random: Random,
  ) {}

  receive(answer: Attempt['answer'], fail: Attempt['fail']): void {
    const { down, hangs, quota, backlog, workers } = conditionsAt(this.plan, this.clock.now());
    if (down) this.turnAway(fail, FAILURES.refused);
    else if (hangs) this.turnAway(fail, FAILURES.reset, this.plan.hangMs);
    else if (this.exceeds(quota)) this.turnAway(fail, FAILURES.throttled);
    else if (this.working >= workers && this.queue.size >= backlog) this.turnAway(fail, FAILURES.unavailable);
    else {
      this.queue.push({ answer, fail });
      this.startWork();
    }
  }

  private turnAway(fail: Attempt['fail'], error: () => Error, afterMs = this.plan.networkMs): void {
    this.clock.setTimer(() => fail(error()), afterMs, false);
  }

  private exceeds(quota: number): boolean {
    const seconds = Math.max(this.plan.quotaMs / 1000, SMALLEST_QUOTA / quota);
    const period = Math.floor(this.clock.now() / 1000 / seconds);
    if (period !== this.quotaPeriod) this.quotaUsed = 0;
    this.quotaPeriod = period;
    return quota === 0 || ++this.quotaUsed > Math.round(quota * seconds);
  }

  private startWork(): void {
    const { workers, latencyMs, tail, tailMs, failing } = conditionsAt(this.plan, this.clock.now());
    while (this.working < workers && this.queue.size > 0) {
      const attempt = this.queue.shift()!;
      const workMs = logNormal(this.random, this.random() < tail ? tailMs : latencyMs, SPREAD);
      const fails = this.random() < failing;
      const finish = (): void => {
        this.working--;
        if (fails) attempt.fail(FAILURES.unavailable());
        else attempt.answer('answer');
        this.startWork();
      };
      this.working++;
      this.clock.setTimer(finish, this.plan.networkMs + workMs, false);
    }
  }
}

/** The share of its calls that an all-knowing caller could get answered without overloading the upstream. */
export function attainableShare(conditions: Required<Conditions>, networkMs: number): number {
  const { rate, workers, latencyMs, tail, tailMs, failing, quota, down, hangs } = conditions;
  if (down || hangs) return 0;
  const capacity = (1000 * workers) / (networkMs + latencyMs + tail * (tailMs - latencyMs));
  return Math.min(1, Math.min(FAIR_LOAD, capacity / rate, quota / rate) * (1 - failing));
}
