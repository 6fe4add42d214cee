import type { TimeLeft } from '../call/time-left.js';
import { LinkedList, type Link } from '../collections/linked-list.js';

interface Place<T> {
  readonly call: T;
  list: LinkedList<Place<T>>;
  link: Link<Place<T>> | undefined;
}

/**
 * Calls that wait for a turn, in order. One with too little time for a good chance steps aside, and gets only a turn
 * that no other wants. Serving such calls first would keep the upstream busy with work that times out.
 */
export class WaitingCalls<T extends { readonly frame: TimeLeft }> {
  private readonly fresh = new LinkedList<Place<T>>();
  private readonly stale = new LinkedList<Place<T>>();

  get size(): number {
    return this.fresh.size + this.stale.size;
  }

  get newest(): T | undefined {
    return (this.fresh.last ?? this.stale.last)?.value.call;
  }

  /** Gives the function that takes the call out again. */
  add(call: T): () => void {
    const place: Place<T> = { call, list: this.fresh, link: undefined };
    place.link = this.fresh.push(place);
    return () => place.list.remove(place.link!);
  }

  /** How many calls are in line, once those at its head that have less than `neededMs` have stepped aside. */
  inLine(neededMs: number): number {
    const { fresh, stale } = this;
    while (fresh.first && fresh.first.value.call.frame.timeLeftMs < neededMs) {
      const place = fresh.shift()!;
      place.list = stale;
      place.link = stale.push(place);
    }
    return fresh.size;
  }

  next(neededMs: number): T | undefined {
    return this.inLine(neededMs) > 0 ? this.fresh.first!.value.call : this.newest;
  }
}
