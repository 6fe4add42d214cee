import type { Member } from '../core/index.js';

/** Thousands of keys that all spoke at once would make Redis miss their deadline. */
const AT_ONCE = 64;

/** The instances that use a store, by breaker id or else under `undefined`. One that nobody else holds drops out. */
export class Members {
  private readonly byId = new Map<string | undefined, Set<WeakRef<Member>>>();
  private readonly collected = new FinalizationRegistry<() => void>((remove) => remove());

  get hasBreakers(): boolean {
    return this.byId.size > (this.byId.has(undefined) ? 1 : 0);
  }

  /** Returns the function that removes it. */
  add(member: Member, id: string | undefined): () => void {
    const remove = this.file(new WeakRef(member), id);
    this.collected.register(member, remove);
    return remove;
  }

  /** Runs `visit` on the members with those ids, or else on all, a few at a time. */
  async each(visit: (member: Member) => Promise<void>, ids: Iterable<string | undefined> = this.byId.keys()) {
    const refs = [...ids].flatMap((id) => [...(this.byId.get(id) ?? [])]).values();
    const work = async (): Promise<void> => {
      for (const ref of refs) {
        const member = ref.deref();
        if (member) await visit(member);
      }
    };
    await Promise.allSettled(Array.from({ length: AT_ONCE }, work));
  }

  eachBreaker(visit: (member: Member) => Promise<void>): Promise<void> {
    return this.each(
      visit,
      [...this.byId.keys()].filter((id) => id !== undefined),
    );
  }

  /** Apart from `add`, so that the closure cannot hold the member. */
  private file(ref: WeakRef<Member>, id: string | undefined): () => void {
    const refs = this.byId.get(id) ?? new Set();
    this.byId.set(id, refs.add(ref));
    return () => {
      if (refs.delete(ref) && refs.size === 0) this.byId.delete(id);
    };
  }
}
