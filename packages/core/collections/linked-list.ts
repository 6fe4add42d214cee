/** A value's place in a {@link LinkedList}; keep it to remove the value later. */
export interface Link<T> {
  readonly value: T;
  previous: Link<T> | undefined;
  next: Link<T> | undefined;
  linked: boolean;
}

/** A queue that also removes from the middle in constant time, as waiters that give up need. */
export class LinkedList<T> {
  first: Link<T> | undefined = undefined;
  last: Link<T> | undefined = undefined;
  size = 0;

  push(value: T): Link<T> {
    const link: Link<T> = { value, previous: this.last, next: undefined, linked: true };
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
