import type { CallFrame } from '../call/call-frame.js';
import type { Step } from '../call/stage.js';
import type { EntryAddress } from './address.js';
import type { Entry, View } from './rules.js';
import { Place, type Shelf } from './shelf.js';
import { Slot, type SlotOwner } from './slot.js';

/** An invalidation closes the slot, so its stamp never changes. */
const EMPTY: View = { entry: undefined, stamp: '' };

/** A slot that holds its value itself. */
export class MemorySlot extends Slot {
  protected view = EMPTY;
  private place: Place | undefined = undefined;

  constructor(
    cache: SlotOwner,
    address: EntryAddress,
    private readonly shelf: Shelf,
  ) {
    super(cache, address);
  }

  answer(frame: CallFrame, next: Step): Promise<unknown> {
    return this.serve(frame, next, this.view, this.runsBegun);
  }

  override close(): void {
    this.forget();
    super.close();
  }

  /** Forgets the value. Runs under way are as good as before. */
  evict(): void {
    this.forget();
    this.tidy();
  }

  override used(): void {
    if (this.place) this.shelf.touch(this.place);
  }

  lookAgain(then: (known: boolean) => void): void {
    then(true);
  }

  protected keep(entry: Entry): void {
    this.forget();
    this.view = { entry, stamp: EMPTY.stamp };
    this.shelf.add((this.place = new Place(entry.storedAt, this)));
  }

  protected drop(): void {
    this.close();
  }

  protected tidy(): void {
    if (!this.place && this.runs.length === 0) this.close();
  }

  private forget(): void {
    if (this.place) this.shelf.remove(this.place);
    this.place = undefined;
    this.view = EMPTY;
  }
}
