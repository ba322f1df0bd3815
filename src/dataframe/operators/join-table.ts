/** The build side of a hash join, in memory, and the search for each probe row's candidates in it. */
import {
  Arena,
  arrayTypeOf,
  type Batch,
  batchBytes,
  BatchBuilder,
  type Buckets,
  bucketRows,
  type Column,
  type FlatBatch,
  type FlatColumn,
  kernelsFor,
  KeyTable,
  typesOf,
  type Workspace,
} from '../../columnar/index.js';
import { boundValues, RangeIndex } from './range-index.js';

/** On either side, a batch holds the keys, then the range's start and end if it has them, then the payload. */
export interface JoinLayout {
  /** For each key, whether null equals null. */
  readonly nullSafe: readonly boolean[];
  readonly start?: number;
  readonly end?: number;
  readonly payload: number;
}

export class JoinTable {
  /** The build rows' keys. */
  readonly rows: FlatBatch;
  readonly keys: KeyTable;
  /** The rows of each key. Absent when row i is the only one of key i. */
  readonly buckets: Buckets | undefined;
  readonly range: RangeIndex | undefined;
  readonly payload: readonly FlatColumn[];
  private readonly arena = new Arena();
  private padded: readonly FlatColumn[] | undefined;

  /**
   * Keeps `rows`, which must never be overwritten. A table that is `lasting`, because it is released only
   * after its tasks have ended, keeps its payload where kernels can gather from it.
   */
  constructor(rows: FlatBatch, layout: JoinLayout, lasting = false) {
    const { length, columns } = rows;
    const keys = columns.slice(0, layout.nullSafe.length);
    const ids = new Int32Array(length);
    this.keys = new KeyTable(typesOf(keys), this.arena);
    this.keys.insert(keys, length, ids);
    this.payload = columns.slice(layout.payload).map((column) => {
      if (!lasting || column.layout !== 'fixed') return column;
      const values = this.arena.take(arrayTypeOf(column.type), length);
      values.set(column.values as never);
      return { ...column, values };
    });
    this.rows = { length, columns: keys };

    // A row with a null that equals nothing is in no bucket, so the probe side need not look for nulls.
    const strict = columns
      .slice(0, layout.payload)
      .filter((column, i) => !layout.nullSafe[i] && column.validity);
    for (const { validity } of strict)
      for (let row = 0; row < length; row++) if (!validity![row]) ids[row] = -1;
    const hasRange = layout.payload > keys.length;
    if (this.keys.size === length && strict.length === 0 && !hasRange) return;
    this.buckets = bucketRows(ids, this.keys.size);
    const [starts, ends] = [layout.start, layout.end].map((at) =>
      at === undefined ? at : boundValues(columns[at], 0),
    );
    if (hasRange) this.range = new RangeIndex(this.buckets, starts, ends);
  }

  /** Must be called, and last. */
  release(): void {
    this.arena.release();
  }

  get byteLength(): number {
    const buckets = this.buckets ? this.buckets.offsets.byteLength + this.buckets.rows.byteLength : 0;
    return (
      batchBytes({ ...this.rows, columns: [...this.rows.columns, ...this.payload] }) +
      this.keys.byteLength +
      buckets +
      (this.range?.byteLength ?? 0)
    );
  }

  /** The payload with one more row, of nulls, for probe rows that have no partner. */
  paddedPayload(): readonly FlatColumn[] {
    if (this.padded) return this.padded;
    const { length } = this.rows;
    const builder = new BatchBuilder(typesOf(this.payload), length + 1);
    builder.append({ length, columns: this.payload });
    builder.appendNulls(1);
    return (this.padded = builder.build().columns);
  }
}

/** Lists the pairs of a probe batch that have equal keys and may be in range, a bounded number at a time. */
export class PairCursor {
  /** The probe rows before this one have had all their pairs listed. */
  row = 0;
  private length = 0;
  /** Within the current row's bucket, the next position and the end. They are equal before a row starts. */
  private at = 0;
  private end = 0;
  private ids = new Int32Array(0);
  private limits: Float64Array | undefined;
  private floors: Float64Array | undefined;

  constructor(
    private readonly table: JoinTable,
    private readonly layout: JoinLayout,
    private readonly workspace: Workspace,
  ) {}

  get done(): boolean {
    return this.row === this.length;
  }

  start({ columns, length }: Batch): void {
    const { layout, workspace } = this;
    const bounds = (column: Column | undefined, forNull: number): Float64Array | undefined =>
      column && boundValues(column, forNull, workspace);
    workspace.reset();
    this.length = length;
    this.row = this.at = this.end = 0;
    this.ids = workspace.take(Int32Array, length);
    this.table.keys.lookup(columns.slice(0, layout.nullSafe.length), length, this.ids);
    this.limits = bounds(columns[layout.start ?? -1], -Infinity);
    this.floors = bounds(columns[layout.end ?? -1], Infinity);
  }

  /** Gives up the rest of the current row's pairs, if some of them have been listed. */
  skipRow(): void {
    if (this.at >= this.end) return;
    this.at = this.end;
    this.row++;
  }

  /** Writes the next pairs, at most `perRow` for each probe row, and returns how many. There must be room for one a row. */
  next(probeRows: Int32Array, buildRows: Int32Array, perRow: number): number {
    const { buckets } = this.table;
    return buckets
      ? this.nextInBuckets(buckets, probeRows, buildRows, perRow)
      : this.nextUnique(probeRows, buildRows);
  }

  private nextUnique(probeRows: Int32Array, buildRows: Int32Array): number {
    const { ids } = this;
    this.row = ids.length;
    const kernels = kernelsFor(ids, probeRows, buildRows);
    if (kernels)
      return kernels.pairUnique(ids.byteOffset, ids.length, probeRows.byteOffset, buildRows.byteOffset);
    let count = 0;
    for (let row = 0; row < ids.length; row++) {
      if (ids[row] < 0) continue;
      probeRows[count] = row;
      buildRows[count++] = ids[row];
    }
    return count;
  }

  private nextInBuckets(
    { offsets, rows }: Buckets,
    probeRows: Int32Array,
    buildRows: Int32Array,
    perRow: number,
  ): number {
    const { ids, length, limits, floors } = this;
    const { range } = this.table;
    let { row, at, end } = this;
    let count = 0;
    for (; row < length; row++) {
      if (at >= end) {
        const id = ids[row];
        if (id < 0) continue;
        at = offsets[id];
        end = Math.min(offsets[id + 1], at + perRow);
        if (range && limits) end = range.endOfStarts(at, end, limits[row]);
      }
      for (; at < end; at++) {
        if (range && floors && (at = range.nextReaching(at, floors[row])) >= end) break;
        if (count === probeRows.length) break;
        probeRows[count] = row;
        buildRows[count++] = rows[at];
      }
      if (at < end) break;
    }
    this.row = row;
    this.at = at;
    this.end = end;
    return count;
  }
}
