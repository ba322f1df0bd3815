/** Where the partitions, the peers and the frames of some sorted rows begin and end. */
import {
  type Allocator,
  type Column,
  type FixedColumn,
  type FlatColumn,
  rowOrder,
  toDoubles,
  wordsOf,
} from '../../../columnar/index.js';
import type { SortKey, WindowFrame } from '../../expression/index.js';

/** A call's values for rows `start .. end`, borrowed until it is asked again. */
export type Results = (start: number, end: number) => Column;

/** Row i has the rows `from[i] .. to[i]`. Neither ever falls, and `from[i] <= to[i]`. */
export interface Spans {
  readonly from: Int32Array;
  readonly to: Int32Array;
}

/** The last of rows `start .. end` whose keys differ from those of the row before it, or 0. */
export function lastChange(keys: readonly FlatColumn[], start: number, end: number): number {
  const orders = keys.map((key) => rowOrder(key, key));
  const differsFromLast = (row: number): boolean => orders.some((order) => order(row, end - 1) !== 0);
  let [low, high] = [Math.max(0, start - 1), end - 1];
  if (low >= high || !differsFromLast(low)) return 0;
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (differsFromLast(middle)) low = middle;
    else high = middle;
  }
  return high;
}

/** Sets the flag of each row whose value differs from the one before. */
function markChanges(key: FlatColumn, flags: Uint8Array): void {
  const order = rowOrder(key, key);
  for (let row = 1; row < flags.length; row++)
    if (flags[row] === 0 && order(row - 1, row) !== 0) flags[row] = 1;
}

/** Below, at or above 0 as the key of row `other` lies before, at or after that of `row` moved by an offset. */
type Reach = (other: number, row: number) => number;

function reachOf(
  key: FixedColumn,
  { descending }: SortKey,
  offset: number | bigint,
  allocator: Allocator,
): Reach {
  const sign = descending ? -1 : 1;
  if (key.values instanceof BigInt64Array || key.values instanceof BigUint64Array) {
    const words = wordsOf(key.values);
    const flip = key.values instanceof BigInt64Array ? 0 : 1 << 31;
    const shift = BigInt(sign) * BigInt(offset);
    const [shiftHigh, shiftLow] = [Number(shift >> 32n), Number(BigInt.asUintN(32, shift))];
    // Each half is exact, and rounding their sum cannot change its sign.
    return (other, row) =>
      sign *
      (((words[2 * other + 1] ^ flip) - (words[2 * row + 1] ^ flip) - shiftHigh) * 2 ** 32 +
        ((words[2 * other] >>> 0) - (words[2 * row] >>> 0) - shiftLow));
  }
  const values = toDoubles(key, allocator);
  const shift = sign * Number(offset);
  return (other, row) => {
    const value = values[other];
    const edge = values[row] + shift;
    return sign * (value < edge ? -1 : value > edge ? 1 : Number(value !== value) - Number(edge !== edge));
  };
}

/** Whole partitions, one after the other, each in the window's order. */
export class Partitions {
  /** Each row's partition. */
  readonly spans: Spans;
  private readonly firsts: Uint8Array;
  private knownPeers?: Spans;
  private readonly frames = new Map<string, Spans>();

  constructor(
    readonly length: number,
    partitionKeys: readonly FlatColumn[],
    private readonly orderKeys: readonly FlatColumn[],
    private readonly directions: readonly SortKey[],
    readonly allocator: Allocator,
  ) {
    this.firsts = allocator.take(Uint8Array, length).fill(0);
    for (const key of partitionKeys) markChanges(key, this.firsts);
    this.spans = this.spansOf(this.firsts);
  }

  /** Each row's peers: the rows of its partition that the order does not tell from it. */
  get peers(): Spans {
    if (this.knownPeers) return this.knownPeers;
    const firsts = this.allocator.take(Uint8Array, this.length);
    firsts.set(this.firsts);
    for (const key of this.orderKeys) markChanges(key, firsts);
    return (this.knownPeers = this.spansOf(firsts));
  }

  private spansOf(firsts: Uint8Array): Spans {
    const { length } = this;
    const [from, to] = [this.allocator.take(Int32Array, length), this.allocator.take(Int32Array, length)];
    for (let row = 0, start = 0; row < length; row++) from[row] = start = firsts[row] === 1 ? row : start;
    for (let row = length - 1, end = length; row >= 0; row--) {
      to[row] = end;
      if (firsts[row] === 1) end = row;
    }
    return { from, to };
  }

  /** 1 for each row that passes a call's filter, or null if it has none. */
  counted(filter: FlatColumn | undefined): Uint8Array | null {
    return filter ? this.both((filter as FixedColumn).values as Uint8Array, filter.validity) : null;
  }

  /** 1 where both are. An absent array is all ones. */
  both(a: Uint8Array | null, b: Uint8Array | null): Uint8Array | null {
    if (!a || !b) return a ?? b;
    const flags = this.allocator.take(Uint8Array, this.length);
    for (let row = 0; row < flags.length; row++) flags[row] = a[row] & b[row];
    return flags;
  }

  /** For each position up to `length`, how many rows before it have their flag set. */
  countsBefore(flags: Uint8Array | null): Int32Array {
    const counts = this.allocator.take(Int32Array, this.length + 1);
    counts[0] = 0;
    for (let row = 0; row < this.length; row++) counts[row + 1] = counts[row] + (flags ? flags[row] : 1);
    return counts;
  }

  framesOf({ unit, start, end }: WindowFrame): Spans {
    const key = `${unit} ${start} ${end}`;
    if (!this.frames.has(key)) {
      this.frames.set(key, { from: this.edges(unit, start, 'from'), to: this.edges(unit, end, 'to') });
    }
    return this.frames.get(key)!;
  }

  private edges(unit: WindowFrame['unit'], offset: WindowFrame['start'], side: keyof Spans): Int32Array {
    if (offset === undefined) return this.spans[side];
    if (unit === 'range') return Number(offset) === 0 ? this.peers[side] : this.rangeEdges(offset, side);
    const { from, to } = this.spans;
    const edges = this.allocator.take(Int32Array, this.length);
    const step = Math.max(-this.length, Math.min(this.length, Number(offset) + (side === 'to' ? 1 : 0)));
    for (let row = 0; row < edges.length; row++)
      edges[row] = Math.max(from[row], Math.min(to[row], row + step));
    return edges;
  }

  /** A null key is within any distance of other nulls, and of nothing else. So is NaN. */
  private rangeEdges(offset: number | bigint, side: keyof Spans): Int32Array {
    const [[key], [direction]] = [this.orderKeys, this.directions];
    const { validity } = key;
    const { from, to } = this.spans;
    const reach = reachOf(key as FixedColumn, direction, offset, this.allocator);
    const edges = this.allocator.take(Int32Array, this.length);
    const passesEquals = side === 'to';
    for (let row = 0, edge = 0; row < edges.length; row++) {
      if (edge < from[row]) edge = from[row];
      if (validity && validity[row] === 0) edge = this.peers[side][row];
      else {
        for (; edge < to[row]; edge++) {
          const place = validity && validity[edge] === 0 ? (direction.nullsFirst ? -1 : 1) : reach(edge, row);
          if (place > 0 || (place === 0 && !passesEquals)) break;
        }
      }
      edges[row] = edge;
    }
    return edges;
  }
}
