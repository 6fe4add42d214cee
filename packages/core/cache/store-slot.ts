import type { CallFrame } from '../call/call-frame.js';
import type { Step } from '../call/stage.js';
import type { Timer } from '../time/clock.js';
import type { EntryAddress } from './address.js';
import { gatheringMs, mayJoin, type Entry, type View } from './rules.js';
import type { SharedRun } from './shared-run.js';
import { Slot, type SlotOwner } from './slot.js';
import { UNREAD, type Reading, type StoreLink } from './store-link.js';

/** How long a caller whose time is up still waits to hear that the old value holds. */
const GRACE_MS = 25;

/**
 * A slot whose value is in a store. It lasts only while something is under way. Any replica may invalidate at any
 * time, so each call goes by a read that began after the call did.
 */
export class StoreSlot extends Slot<Reading> {
  protected view = UNREAD;
  /** The latest value from here, which may still be on its way to the store. */
  private own: View | undefined = undefined;
  private lastRead = Promise.resolve(UNREAD);
  /** It has not begun, so calls can still share it. */
  private nextRead: Promise<Reading> | undefined = undefined;
  private gathering: { readonly over: Promise<void>; end(): void } | undefined = undefined;
  /** Those who wait for the store, and writes to it. */
  private busy = 0;

  constructor(
    cache: SlotOwner,
    address: EntryAddress,
    private readonly link: StoreLink,
  ) {
    super(cache, address);
  }

  async answer(frame: CallFrame, next: Step): Promise<unknown> {
    const runsBefore = this.runsBegun;
    this.busy++;
    try {
      const view = await frame.race(this.read());
      const gathered = view.stamp === undefined && this.gather(frame, view, runsBefore);
      if (gathered) await frame.race(gathered);
      if (frame.cancelled) throw frame.reason;
      return this.serve(frame, next, view, runsBefore);
    } finally {
      this.done();
    }
  }

  lookAgain(then: (known: boolean) => void, overdue: boolean): void {
    this.busy++;
    let timer: Timer | undefined;
    void new Promise<boolean>((resolve) => {
      if (overdue) timer = this.cache.scheduler.setTimer(() => resolve(false), GRACE_MS, true);
      void this.read().then(() => resolve(true));
    }).then((known) => {
      timer?.cancel();
      then(known);
      this.done();
    });
  }

  protected keep(entry: Entry, before: Reading): void {
    this.own = { entry, stamp: before.stamp };
    this.view = { ...before, entry };
    // Nobody waits for the write.
    this.busy++;
    void this.link.write(this, entry, before).then(() => this.done());
  }

  /** The store is told only if it has an entry, or may have, so that asking for what does not exist writes nothing. */
  protected drop(): void {
    if (!this.closed && (this.view.entry || this.view.stamp === undefined)) this.link.drop(this);
    this.close();
  }

  protected tidy(): void {
    if (this.busy === 0 && this.runs.length === 0) this.close();
  }

  protected override end(run: SharedRun): void {
    this.gathering?.end();
    super.end(run);
  }

  private done(): void {
    this.busy--;
    this.tidy();
  }

  /** One read at a time, so a hot key costs the store no more than one for each round trip. */
  private read(): Promise<Reading> {
    return (this.nextRead ??= this.lastRead.then(() => {
      this.nextRead = undefined;
      return (this.lastRead = this.link.read(this).then((reading) => (this.view = this.withOwn(reading))));
    }));
  }

  private withOwn(reading: Reading): Reading {
    const own = this.own?.stamp === reading.stamp ? this.own?.entry : undefined;
    return own && own.storedAt >= (reading.entry?.storedAt ?? -Infinity) ? { ...reading, entry: own } : reading;
  }

  /** Without the store's word, a call cannot trust a run that began before it. It can share the next. */
  private gather(frame: CallFrame, view: View, runsBefore: number): Promise<void> | undefined {
    const { scheduler, config } = this.cache;
    const now = scheduler.clock.now();
    const run = this.openRun(now);
    if (!run || mayJoin(run, { view, runsBefore })) return undefined;
    const ms = run.startedAt + gatheringMs(config, this.runs.length) - now;
    if (ms <= 0 || ms > frame.timeLeftMs / 2) return undefined;
    if (!this.gathering) {
      let resume: () => void;
      const over = new Promise<void>((resolve) => (resume = resolve));
      const end = (): void => {
        timer.cancel();
        this.gathering = undefined;
        resume();
      };
      const timer = scheduler.setTimer(end, ms, true);
      this.gathering = { over, end };
    }
    return this.gathering.over;
  }
}
