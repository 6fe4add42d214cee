/**
 * A value's place in a {@link LinkedList}; keep it to remove the value later.
 *
 * It is a class because V8 may decide to allocate an object literal in the old generation, when a major collection has
 * seen a few stored into a long-lived object. Each would then keep its whole call alive, at ten times the cost.
 */
export class Link<T> {
  next: Link<T> | undefined = undefined;
  linked = true;

  constructor(
    readonly value: T,
    public previous: Link<T> | undefined,
  ) {}
}

/** A queue that also removes from the middle in constant time, as waiters that give up need. */
export class LinkedList<T> {
  first: Link<T> | undefined = undefined;
  last: Link<T> | undefined = undefined;
  size = 0;

  push(value: T): Link<T> {
    const link = new Link(value, this.last);
    if (this.last) this.last.next = link;
    else this.first = link;
    this.last = link;
    this.size++;
    return link;
  }

  /** Removing a link twice is harmless. */
  remove(link: Link<T>): void {
    if (!link.linked) return;
    if (link.previous) link.previous.next = link.next;
    else this.first = link.next;
    if (link.next) link.next.previous = link.previous;
    else this.last = link.previous;
    link.previous = link.next = undefined;
    link.linked = false;
    this.size--;
  }

  shift(): T | undefined {
    const link = this.first;
    if (link) this.remove(link);
    return link?.value;
  }
}
