import type { Scheduler } from '../time/scheduler.js';
import type { StoreClient } from './store-client.js';
import type { StoreWatch } from './store-watch.js';
import { newGeneration } from './stored-format.js';

const MOST_OWED = 10_000;

/** A generation that is to be replaced. */
export interface Marker {
  readonly key: string;
  readonly stayMs: number;
  /** Where another deployment may have said that it needs a longer stay. */
  readonly stayKey?: string;
  /** Entries to delete with it, which then cannot come back even if the store evicts the generation. */
  readonly entries?: readonly string[];
}

interface Debt extends Marker {
  /** The program asked for it. Otherwise it follows from a denial. */
  readonly asked: boolean;
  attempt?: Promise<boolean> | undefined;
}

/** Takes a cache's invalidations to its store, and remembers those that the store has not confirmed. */
export class Invalidations {
  /** The latest for each generation. */
  private readonly owed = new Map<string, Debt>();
  private catchingUp = false;

  constructor(
    private readonly client: StoreClient,
    private readonly watch: StoreWatch,
    private readonly scheduler: Scheduler,
    /** Stands for any invalidation that there is no room to remember. */
    private readonly everything: Marker,
  ) {}

  /** Says whether the store has confirmed it. */
  async add(marker: Marker, asked: boolean): Promise<boolean> {
    const known = this.owed.get(marker.key);
    const debt = { ...marker, asked: asked || known?.asked === true };
    this.owed.set(debt.key, debt);
    // Denials can be as many as calls, so they do not ask a store that is failing.
    const confirmed = (asked || !this.watch.failing) && (await this.attempt(debt, asked));
    if (!confirmed) this.makeRoom(debt);
    return confirmed;
  }

  /** Tries again for those of `keys` that are owed, if any is, and says whether all were confirmed. */
  owedAmong(keys: readonly string[]): Promise<boolean> | undefined {
    if (this.owed.size === 0) return undefined;
    const debts = keys.flatMap((key) => this.owed.get(key) ?? []);
    return Promise.all(debts.map((debt) => this.attempt(debt))).then((all) => all.every(Boolean));
  }

  /** One at a time, and no further than the next failure. */
  async catchUp(): Promise<void> {
    if (this.catchingUp) return;
    this.catchingUp = true;
    for (const debt of this.owed.values()) if (this.scheduler.closing || !(await this.attempt(debt))) break;
    this.catchingUp = false;
  }

  /** Denials get half the room, so that a flood of 404s does not end in the loss of every entry. */
  private makeRoom(debt: Debt): void {
    const { owed, everything } = this;
    if (owed.size <= (debt.asked ? MOST_OWED : MOST_OWED / 2) || owed.get(debt.key) !== debt) return;
    owed.delete(debt.key);
    if (debt.asked) owed.set(everything.key, { ...everything, asked: true });
  }

  private attempt(debt: Debt, urgent = false): Promise<boolean> {
    const { client, watch, owed } = this;
    return (debt.attempt ??= watch
      .ask(() => Promise.all([this.renew(debt), ...(debt.entries ?? []).map((key) => client.delete(key))]), urgent)
      .then((answer) => {
        debt.attempt = undefined;
        if (answer && owed.get(debt.key) === debt) owed.delete(debt.key);
        return answer !== undefined;
      }));
  }

  /**
   * A store may hide a failed write, so the generation is read back. Another replica's may have overtaken it.
   * That will do as well, once a second round has shown that the generation does change.
   */
  private async renew({ key, stayMs, stayKey }: Marker): Promise<void> {
    let before: string | undefined;
    for (let round = 0; round < 2; round++) {
      const generation = newGeneration(this.scheduler.clock.now() + stayMs);
      await this.client.set(key, generation, stayMs);
      const [after, needed] = await this.client.get(stayKey === undefined ? [key] : [key, stayKey]);
      if (Number(needed) > stayMs) return this.renew({ key, stayMs: Number(needed) });
      if (after === generation || (before !== undefined && after !== undefined && after !== before)) return;
      before = after;
    }
    throw new Error('The store did not take an invalidation');
  }
}
