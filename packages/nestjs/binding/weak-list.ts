/** A list that does not keep its members alive. */
export class WeakList<T extends object> {
  private readonly references = new Set<WeakRef<T>>();
  private readonly collected = new FinalizationRegistry<WeakRef<T>>((reference) => this.references.delete(reference));

  /** Returns the function that takes `member` off the list. */
  add(member: T): () => void {
    const reference = new WeakRef(member);
    this.references.add(reference);
    this.collected.register(member, reference);
    return () => void this.references.delete(reference);
  }

  /** Oldest first. */
  values(): T[] {
    return [...this.references].flatMap((reference) => reference.deref() ?? []);
  }
}
