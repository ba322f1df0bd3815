/** A binary heap of integers, least first. */
class Heap {
  private readonly items: number[] = [];

  push(item: number): void {
    const { items } = this;
    let at = items.length;
    for (; at > 0 && items[(at - 1) >> 1] > item; at = (at - 1) >> 1) items[at] = items[(at - 1) >> 1];
    items[at] = item;
  }

  /** The least item that is `wanted`. Lesser ones are dropped. */
  least(wanted: Uint8Array): number {
    while (this.items.length > 0 && !wanted[this.items[0]]) this.pop();
    return this.items.length > 0 ? this.items[0] : Infinity;
  }

  private pop(): void {
    const { items } = this;
    const last = items.pop()!;
    let at = 0;
    for (let child = 1; child < items.length; at = child, child = 2 * at + 1) {
      if (child + 1 < items.length && items[child + 1] < items[child]) child++;
      if (items[child] >= last) break;
      items[at] = items[child];
    }
    if (items.length > 0) items[at] = last;
  }
}

/** The tasks of a stage that wait for a thread. Queries give the lowest index, or `Infinity`. */
export class PendingTasks {
  size = 0;
  private readonly waiting: Uint8Array;
  private readonly all = new Heap();
  /** By the executor that they prefer; under 0, those that prefer none. */
  private readonly preferring = new Map<number, Heap>();

  constructor(tasks: number) {
    this.waiting = new Uint8Array(tasks);
  }

  add(index: number, preferred: number): void {
    if (this.waiting[index]) return;
    this.waiting[index] = 1;
    this.size++;
    this.all.push(index);
    if (!this.preferring.has(preferred)) this.preferring.set(preferred, new Heap());
    this.preferring.get(preferred)!.push(index);
  }

  delete(index: number): void {
    this.size -= this.waiting[index];
    this.waiting[index] = 0;
  }

  first(): number {
    return this.all.least(this.waiting);
  }

  firstPreferring(executor: number): number {
    return this.preferring.get(executor)?.least(this.waiting) ?? Infinity;
  }
}
