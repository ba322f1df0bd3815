/** Variables that the driver shares with its tasks. Closures carry them by handle. */
import { UsageError } from '../../errors.js';
import type { AccumulatorChannel, BroadcastPackets, Engine } from '../contract.js';
import { decodeValue, encodeValue } from '../values/index.js';

/** A value that travels to each worker once, and is decoded once a thread. Tasks must only read it. */
export class Broadcast<T> {
  /** @internal */
  readonly engine: Engine;
  /** @internal */
  packets: BroadcastPackets | undefined;
  private held: T | undefined;

  /** @internal */
  constructor(engine: Engine, value: T) {
    this.engine = engine;
    this.packets = engine.broadcast([encodeValue(value, 'the broadcast')]);
    this.held = value;
  }

  get value(): T {
    if (!this.packets) throw new UsageError('BROADCAST_DESTROYED', 'The broadcast has been destroyed.');
    return this.held as T;
  }

  /** Frees the value everywhere. That also happens once nothing refers to the broadcast. */
  destroy(): void {
    this.packets?.destroy();
    this.packets = this.held = undefined;
  }
}

export type Merge<T> = (total: T, amount: T) => T;

/** A total that tasks add to and the driver reads. Each partition counts once, however often it is computed. */
export class Accumulator<T> {
  /** @internal */
  readonly engine: Engine;
  /** @internal */
  readonly channel: AccumulatorChannel;
  /** @internal */
  readonly merge: Merge<T>;
  private total: T;

  /** @internal */
  constructor(engine: Engine, initial: T, merge: Merge<T>) {
    this.engine = engine;
    this.total = initial;
    this.merge = merge;
    this.channel = engine.accumulator((update) => this.add(decodeValue(update)));
  }

  get value(): T {
    return this.total;
  }

  add(amount: T): void {
    this.total = this.merge(this.total, amount);
  }
}

/** What stands for an `Accumulator` in a task. */
export class TaskAccumulator {
  merge: Merge<unknown> | undefined;
  private sum: { total: unknown } | undefined;

  get value(): never {
    throw new UsageError(
      'ACCUMULATOR_IN_TASK',
      'A task can add to an accumulator, but only the driver can read its value.',
    );
  }

  add(amount: unknown): void {
    // The first amount is copied, since `merge` may change the total in place.
    if (this.sum) this.sum.total = this.merge!(this.sum.total, amount);
    else this.sum = { total: decodeValue(encodeValue(amount, 'the amount')) };
  }

  update(): Uint8Array | undefined {
    return this.sum && encodeValue(this.sum.total, 'the total');
  }
}
