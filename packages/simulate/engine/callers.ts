import type { Clock } from '../../core/index.js';
import { capacityOf, chanceOf } from './attainable.js';
import { phaseAt, type Course } from './course.js';
import { pausedClock, whenAwake } from './pause.js';
import { peakRate, type Plan } from './plan.js';
import { exponential, randomStream, STREAMS, type Random } from './random.js';
import { drawRequest, type Request } from './request.js';
import type { FanOut, WorkerPool } from './scenario.js';

/** Sends a call through a replica's policy. `attainable` is an all-knowing caller's chance of an answer. */
export type MakeCall = (request: Request, attainable: number, replica: number, ended: () => void) => void;

/** Everybody whose calls are scored: random arrivals, a fan-out and a worker pool. */
export class Callers {
  /** Calls that have not ended, and callers that have more to make. */
  private unfinished = 0;
  private readonly ownClock: Clock;

  constructor(
    private readonly plan: Plan,
    private readonly course: Course,
    private readonly clock: Clock,
    private readonly seed: number,
    private readonly makeCall: MakeCall,
  ) {
    this.ownClock = pausedClock(clock, plan.ownPause);
  }

  get finished(): boolean {
    return this.unfinished === 0;
  }

  start(): void {
    const { fanOut, workerPool } = this.plan;
    this.startArrivals();
    if (fanOut) this.startFanOut(fanOut);
    if (workerPool) this.startPool(workerPool);
  }

  private readonly finishOne = (): void => void this.unfinished--;

  /** `room` is how many attempts the upstream can take for each call like this one. */
  private call(request: Request, room: number, replica = 0, ended = this.finishOne): void {
    const now = this.clock.now();
    this.makeCall(request, chanceOf(request, room, this.course.at(now), this.plan, now), replica, ended);
  }

  private startArrivals(): void {
    const { plan, clock } = this;
    const random = randomStream(this.seed, STREAMS.arrivals);
    const requests = randomStream(this.seed, STREAMS.requests);
    const call = whenAwake(this.ownClock, (request: Request, room: number, replica: number) =>
      this.call(request, room, replica),
    );
    const arrive = (): void => {
      const conditions = this.course.at(clock.now());
      awaitNext();
      const room = capacityOf(conditions, plan.networkMs) / conditions.rate;
      call(drawRequest(requests, plan, conditions), room, Math.floor(random() * plan.replicas));
    };
    const awaitNext = (): void => {
      const gap = this.gapToArrival(random);
      if (gap === undefined) return;
      this.unfinished++;
      clock.setTimer(arrive, gap, false);
    };
    awaitNext();
  }

  /** Draws arrivals at the phase's highest rate, and keeps the share that the rate at their moment calls for. */
  private gapToArrival(random: Random): number | undefined {
    const { plan } = this;
    const now = this.clock.now();
    const peakAt = (time: number): number => peakRate(phaseAt(plan, time), plan.changes);
    let gap = 0;
    for (;;) {
      let from = now + gap;
      if (peakAt(from) === 0) {
        from = [plan.troubleStarts, plan.troubleEnds].find((edge) => edge > from && peakAt(edge) > 0) ?? Infinity;
        gap = from - now;
      }
      gap += exponential(random, 1000 / peakAt(from));
      if (!(now + gap < plan.callsEnd)) return undefined;
      const kept = this.course.at(now + gap).rate / peakAt(now + gap);
      if (kept === 1 || random() < kept) return gap;
    }
  }

  private startFanOut({ calls, everyMs, poison }: Required<FanOut>): void {
    const { plan, clock } = this;
    const random = randomStream(this.seed, STREAMS.fanOut);
    const callAll = whenAwake(this.ownClock, () => {
      const conditions = this.course.at(clock.now());
      const room = (capacityOf(conditions, plan.networkMs) * plan.deadlineMs) / 1000 / calls;
      for (let made = 0; made < calls; made++) this.call(drawRequest(random, plan, conditions, poison), room);
    });
    const awaitRound = (round: number): void => {
      const time = plan.troubleStarts + round * everyMs;
      if (time >= plan.callsEnd) return;
      this.unfinished += calls;
      clock.setTimer(() => (awaitRound(round + 1), callAll()), time - clock.now(), false);
    };
    awaitRound(0);
  }

  /** A pool can wait for the upstream, so there is room for every item. */
  private startPool({ workers, items, poisonItems: [from, before] }: Required<WorkerPool>): void {
    const { plan, ownClock } = this;
    const random = randomStream(this.seed, STREAMS.workerPool);
    let taken = 0;
    const takeItem = (): void => {
      if (taken === items || ownClock.now() >= plan.callsEnd) return this.finishOne();
      const poison = Number(taken >= from && taken < before);
      taken++;
      this.call(drawRequest(random, plan, this.course.at(ownClock.now()), poison), Infinity, 0, fetchItem);
    };
    const fetchItem = (): void => void ownClock.setTimer(takeItem, plan.networkMs, false);
    this.unfinished += workers;
    for (let worker = 0; worker < workers; worker++) ownClock.setTimer(takeItem, plan.troubleStarts, false);
  }
}
