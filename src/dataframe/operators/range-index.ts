/**
 * Range joins. A condition such as `p.t >= b.start AND p.t < b.end` bounds a build value from above and
 * another from below. Build rows are sorted by the first, so those that pass it are a prefix, and a tree of
 * maxima over the second skips to the next row that passes that too.
 *
 * Values are compared as float64, and never strictly. That keeps their order and loses no match, and the
 * join still tests every pair against the whole condition.
 */
import {
  type Allocator,
  type Buckets,
  type Column,
  type FixedColumn,
  flatten,
  FRESH,
  isNumeric,
  layoutOf,
  toDoubles,
} from '../../columnar/index.js';
import { columnsIn, conjunctsOf, type Expr, isCall, readsOnly, sameExpr } from '../expression/index.js';
import { isVolatile } from '../functions/index.js';

interface Bound {
  readonly build: Expr;
  readonly probe: Expr;
}

/** The residual implies `start.build <= start.probe` and `end.build >= end.probe`. */
export interface RangeCondition {
  readonly start?: Bound;
  readonly end?: Bound;
}

export function findRange(
  residual: Expr,
  probeIds: ReadonlySet<number>,
  buildIds: ReadonlySet<number>,
): RangeCondition | undefined {
  const isOver = (expr: Expr, ids: ReadonlySet<number>): boolean =>
    readsOnly(expr, ids) && columnsIn([expr]).length > 0 && !isVolatile(expr);
  const starts: Bound[] = [];
  const ends: Bound[] = [];
  for (const term of conjunctsOf(residual)) {
    if (!isCall(term, '<', '<=', '>', '>=')) continue;
    const [low, high] = term.name.startsWith('<') ? term.args : term.args.toReversed();
    const comparable = low.type.kind === high.type.kind || (isNumeric(low.type) && isNumeric(high.type));
    if (!comparable || layoutOf(low.type) !== 'fixed') continue;
    if (isOver(low, buildIds) && isOver(high, probeIds)) starts.push({ build: low, probe: high });
    else if (isOver(low, probeIds) && isOver(high, buildIds)) ends.push({ build: high, probe: low });
  }
  // Two bounds on one value enclose it, and so select far fewer rows than two that have nothing in common.
  for (const start of starts) {
    const end = ends.find(({ build, probe }) => sameExpr(build, start.build) || sameExpr(probe, start.probe));
    if (end) return { start, end };
  }
  return starts.length + ends.length > 0 ? { start: starts[0], end: ends[0] } : undefined;
}

/** NaN, the greatest value, becomes Infinity. A null, which matches nothing, becomes `forNull`. */
export function boundValues(column: Column, forNull: number, allocator: Allocator = FRESH): Float64Array {
  const flat = flatten(column, allocator) as FixedColumn;
  const { validity } = flat;
  const doubles = toDoubles(flat, allocator);
  const values = allocator.take(Float64Array, doubles.length);
  for (let i = 0; i < values.length; i++) {
    values[i] = validity?.[i] === 0 ? forNull : doubles[i] === doubles[i] ? doubles[i] : Infinity;
  }
  return values;
}

export class RangeIndex {
  private readonly starts: Float64Array | undefined;
  /** A binary heap's layout: the leaves are the ends, by position, and each parent is its greater child. */
  private readonly tree: Float64Array | undefined;

  /** Sorts the rows within each bucket. `starts` and `ends` are by row. */
  constructor({ offsets, rows }: Buckets, starts: Float64Array | undefined, ends: Float64Array | undefined) {
    if (starts) {
      const order = (a: number, b: number): number =>
        starts[a] < starts[b] ? -1 : starts[a] > starts[b] ? 1 : a - b;
      for (let b = 0; b + 1 < offsets.length; b++) {
        if (offsets[b + 1] - offsets[b] > 1) rows.subarray(offsets[b], offsets[b + 1]).sort(order);
      }
      this.starts = Float64Array.from(rows, (row) => starts[row]);
    }
    if (ends) {
      const leaves = 2 ** Math.ceil(Math.log2(rows.length + 1));
      const tree = (this.tree = new Float64Array(2 * leaves).fill(Infinity));
      for (let at = 0; at < rows.length; at++) tree[leaves + at] = ends[rows[at]];
      for (let node = leaves - 1; node > 0; node--) tree[node] = Math.max(tree[2 * node], tree[2 * node + 1]);
    }
  }

  get byteLength(): number {
    return (this.starts?.byteLength ?? 0) + (this.tree?.byteLength ?? 0);
  }

  /** Where, within the positions `from .. to` of one bucket, the starts pass `limit`. */
  endOfStarts(from: number, to: number, limit: number): number {
    const { starts } = this;
    while (starts && from < to) {
      const middle = (from + to) >>> 1;
      if (starts[middle] <= limit) from = middle + 1;
      else to = middle;
    }
    return to;
  }

  /** The first position from `from` whose end reaches `floor`. The one past the last row always does. */
  nextReaching(from: number, floor: number): number {
    const { tree } = this;
    if (!tree) return from;
    const leaves = tree.length >> 1;
    let node = leaves + from;
    while (tree[node] < floor) {
      while (node & 1) node >>= 1;
      node++;
    }
    while (node < leaves) node = tree[2 * node] >= floor ? 2 * node : 2 * node + 1;
    return node - leaves;
  }
}
