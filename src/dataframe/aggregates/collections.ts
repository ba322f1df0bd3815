/** Aggregates that keep many values a group: every value, or each distinct one with a weight. */
import {
  type Buckets,
  bucketRows,
  ColumnBuilder,
  COUNT,
  type DataType,
  fixedColumn,
  type FlatColumn,
  FLOAT64,
  fromDoubles,
  gather,
  grown,
  hashColumns,
  INT32,
  KeyTable,
  type ListColumn,
  listColumn,
  listOf,
  nullColumn,
  rowOrder,
  sliceFlat,
  type FixedColumn,
} from '../../columnar/index.js';
import { BaseAccumulator } from './base.js';
import { estimateDistinct, registerBits } from './hyperloglog.js';

const itemsOf = (column: FlatColumn): FlatColumn => {
  const { items, offsets, length } = column as ListColumn;
  return sliceFlat(items, offsets[0], offsets[length]);
};

/** The entries of all groups lie together in order of arrival, and are sorted by group only when read. */
abstract class Collection extends BaseAccumulator {
  private sorted: (Buckets & { readonly columns: readonly FlatColumn[] }) | undefined;

  /** The group of each entry, then the entries' columns. */
  protected abstract entries(): [Int32Array, ...FlatColumn[]];
  protected abstract addEntries(columns: readonly FlatColumn[], groups: Int32Array): void;

  override grow(groups: number): void {
    if (groups > this.groupCount) this.sorted = undefined;
    super.grow(groups);
  }

  override clear(): void {
    this.sorted = undefined;
    super.clear();
  }

  protected override required(inputs: readonly FlatColumn[]): readonly FlatColumn[] {
    return [inputs[0]];
  }

  protected entriesFrom([values]: readonly FlatColumn[]): FlatColumn[] {
    return [values];
  }

  protected addRows(inputs: readonly FlatColumn[], groups: Int32Array): void {
    this.sorted = undefined;
    this.addEntries(this.entriesFrom(inputs), groups);
  }

  protected addStates(states: readonly FlatColumn[], groups: Int32Array): void {
    const { offsets } = states[0] as ListColumn;
    const owners = this.workspace.take(Int32Array, offsets[groups.length] - offsets[0]);
    for (let i = 0, at = 0; i < groups.length; i++) {
      for (let k = offsets[i]; k < offsets[i + 1]; k++) owners[at++] = groups[i];
    }
    this.sorted = undefined;
    this.addEntries(states.map(itemsOf), owners);
  }

  /** A list of each of the entries' columns. */
  protected stateOf(start: number, end: number): ListColumn[] {
    if (!this.sorted) {
      const [groups, ...columns] = this.entries();
      this.sorted = { ...bucketRows(groups, this.groupCount), columns };
    }
    const { offsets, rows, columns } = this.sorted;
    const first = offsets[start];
    const ownOffsets = offsets.subarray(start, end + 1).map((offset) => offset - first);
    const own = rows.subarray(first, offsets[end]);
    return columns.map((column) =>
      listColumn(listOf(column.type), ownOffsets, gather(column, own, this.workspace)),
    );
  }

  protected resultOf(start: number, end: number): FlatColumn {
    return this.stateOf(start, end)[0];
  }
}

export class CollectList extends Collection {
  private values: ColumnBuilder;
  private owners = new Int32Array(0);

  constructor(type: DataType) {
    super();
    this.values = new ColumnBuilder(type);
  }

  override get byteLength(): number {
    return this.values.byteLength + this.owners.byteLength;
  }

  override clear(): void {
    super.clear();
    this.values = new ColumnBuilder(this.values.type);
    this.owners = new Int32Array(0);
  }

  protected entries(): [Int32Array, FlatColumn] {
    return [this.owners.subarray(0, this.values.length), this.values.build()];
  }

  protected addEntries([values]: readonly FlatColumn[], groups: Int32Array): void {
    this.owners = grown(this.owners, this.values.length + groups.length);
    this.owners.set(groups, this.values.length);
    this.values.append(values);
  }
}

export class CollectSet extends Collection {
  protected table: KeyTable;

  constructor(private readonly type: DataType) {
    super();
    this.table = new KeyTable([INT32, type]);
  }

  override get byteLength(): number {
    return this.table.byteLength;
  }

  override clear(): void {
    super.clear();
    this.table = new KeyTable([INT32, this.type]);
  }

  protected entries(): [Int32Array, ...FlatColumn[]] {
    const [groups, values] = this.table.keys();
    return [(groups as FixedColumn).values as Int32Array, values];
  }

  protected addEntries([values]: readonly FlatColumn[], groups: Int32Array): void {
    this.numberEntries(values, groups);
  }

  protected numberEntries(values: FlatColumn, groups: Int32Array): Int32Array {
    const ids = this.workspace.take(Int32Array, groups.length);
    this.table.insert([fixedColumn(INT32, groups), values], groups.length, ids);
    return ids;
  }
}

/** Each distinct value of a group has a weight, which starts at 0. */
abstract class WeightedSet extends CollectSet {
  private weights = new Float64Array(0);

  protected abstract combine(weight: number, added: number): number;

  override get byteLength(): number {
    return super.byteLength + this.weights.byteLength;
  }

  override clear(): void {
    super.clear();
    this.weights = new Float64Array(0);
  }

  protected override entries(): [Int32Array, ...FlatColumn[]] {
    return [...super.entries(), fixedColumn(FLOAT64, this.weights.subarray(0, this.table.size))];
  }

  protected override addEntries([values, column]: readonly FlatColumn[], groups: Int32Array): void {
    const ids = this.numberEntries(values, groups);
    const added = this.doubles(column);
    const weights = (this.weights = grown(this.weights, this.table.size));
    for (let i = 0; i < ids.length; i++) weights[ids[i]] = this.combine(weights[ids[i]], added[i]);
  }
}

/** The most frequent value, and the least of those that tie. */
export class Mode extends WeightedSet {
  protected override entriesFrom([values]: readonly FlatColumn[]): FlatColumn[] {
    return [values, fixedColumn(FLOAT64, this.workspace.take(Float64Array, values.length).fill(1))];
  }

  protected combine(weight: number, added: number): number {
    return weight + added;
  }

  protected override resultOf(start: number, end: number): FlatColumn {
    const [{ offsets, items }, weights] = this.stateOf(start, end);
    if (items.length === 0) return nullColumn(items.type, end - start);
    const counts = this.doubles(weights.items);
    const order = rowOrder(items, items);
    const winners = new Int32Array(end - start);
    const validity = new Uint8Array(end - start);
    for (let i = 0; i < winners.length; i++) {
      if (offsets[i] === offsets[i + 1]) continue;
      let best = offsets[i];
      for (let k = best + 1; k < offsets[i + 1]; k++)
        if ((counts[k] - counts[best] || order(best, k)) > 0) best = k;
      winners[i] = best;
      validity[i] = 1;
    }
    return { ...gather(items, winners), validity };
  }
}

/** HyperLogLog. Only registers that were touched take room, so many small groups are cheap. */
export class ApproxCountDistinct extends WeightedSet {
  private readonly bits: number;

  constructor(relativeError: number) {
    super(INT32);
    this.bits = registerBits(relativeError);
  }

  protected override entriesFrom([values]: readonly FlatColumn[]): FlatColumn[] {
    const { length } = values;
    const registers = this.workspace.take(Int32Array, length);
    const hashes = this.workspace.take(Int32Array, length);
    const ranks = this.workspace.take(Float64Array, length);
    hashColumns([values], length, registers, -1);
    hashColumns([values], length, hashes, -2);
    for (let i = 0; i < length; i++) {
      registers[i] >>>= 32 - this.bits;
      ranks[i] = Math.clz32(hashes[i]) + 1;
    }
    return [fixedColumn(INT32, registers), fixedColumn(FLOAT64, ranks)];
  }

  protected combine(weight: number, added: number): number {
    return Math.max(weight, added);
  }

  protected override resultOf(start: number, end: number): FlatColumn {
    const { offsets, items } = this.stateOf(start, end)[1];
    const ranks = this.doubles(items);
    const estimates = Float64Array.from({ length: end - start }, (_, i) =>
      estimateDistinct(ranks.subarray(offsets[i], offsets[i + 1]), 2 ** this.bits),
    );
    return fromDoubles(COUNT, estimates);
  }
}
