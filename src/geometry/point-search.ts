/**
 * Neighbours among points that one thread holds. Distances are compared as `dx² + dy² + dz²` in float64, and
 * of equally near points the earlier row comes first. A point with a coordinate that is not finite has no
 * neighbours and is nobody's.
 */
import { loadKernel } from '../wasm/index.js';
import { NamedBlocks } from './named-blocks.js';

export type Xyz = readonly [x: Float64Array, y: Float64Array, z: Float64Array];

/** The least x, y and z, then the greatest. */
export type Box = readonly number[];

/** Query `first + i` has the neighbours `offsets[i] .. offsets[i + 1]`. Borrowed until the next pull. */
export interface Neighbours {
  readonly first: number;
  readonly offsets: Int32Array;
  readonly rows: Int32Array;
  readonly squares: Float64Array;
}

type Kernel = Record<
  'build' | 'workBytes' | 'prepare' | 'nearest' | 'within' | 'nearestInWindows' | 'nearEdges' | 'squareRoots',
  (...args: number[]) => number
>;

const kernel = (): Kernel => loadKernel<Kernel>('neighbours');

const POINT_BYTES = 32;
const NODE_BYTES = 64;
const CANDIDATE_BYTES = 16;
const LEAF_POINTS = 32;
/** Each level halves a side, which float64 allows some 2,100 times on each axis. */
const MOST_DEPTH = 6400;
/** The neighbours in one piece of output, which then stays in a core's cache. */
const PIECE = 1 << 15;
/** A search may write this many candidates past its last neighbour. */
const SPARE = 256;

/** What a search holds for each point, the coordinates included. */
export const SEARCH_BYTES_PER_POINT = 108;

/** Turns the squares into distances, where they lie. */
export function takeRoots({ squares }: Neighbours): Float64Array {
  kernel().squareRoots(squares.byteOffset, squares.length);
  return squares;
}

/** The greatest square whose root is at most `radius`, so that a distance that is output is never above it. */
export function squareOf(radius: number): number {
  const square = Float64Array.of(radius * radius);
  const bits = new BigInt64Array(square.buffer);
  while (Math.sqrt(square[0]) <= radius) bits[0]++;
  while (!(Math.sqrt(square[0]) <= radius)) bits[0]--;
  return square[0];
}

/** One search runs at a time. The owner must call `release`, in a `finally`. */
abstract class PointSearch extends NamedBlocks {
  protected readonly coordinates: readonly number[];

  /** The arrays must stay as they are until `release`. */
  constructor(points: Xyz) {
    super();
    this.coordinates = this.staged('points', points);
  }

  /** `search` takes the queries from its argument on, gives none more than `most` neighbours, and returns the next. */
  protected *pieces(queries: number, most: number, search: (from: number) => number): Generator<Neighbours> {
    const offsets = this.block('offsets').reserveArray(Int32Array, queries + 1);
    const rows = this.block('rows').reserveArray(Int32Array, PIECE + most + SPARE);
    const squares = this.block('squares').reserveArray(Float64Array, PIECE + most + SPARE);
    for (let first = 0, next; first < queries; first = next) {
      kernel().prepare(...this.coordinates, offsets.byteOffset, rows.byteOffset, squares.byteOffset, PIECE);
      next = search(first);
      const total = offsets[next - first];
      yield {
        first,
        offsets: offsets.subarray(0, next - first + 1),
        rows: rows.subarray(0, total),
        squares: squares.subarray(0, total),
      };
    }
  }
}

/** Exact searches, in a k-d tree. They are fastest when successive queries lie close together. */
export class PointTree extends PointSearch {
  /** Every row, in an order that keeps near points together. Those without a position come last. */
  readonly order: Int32Array;
  /** The number of points that have a position. */
  readonly size: number = -1;
  private readonly root: number = 0;

  constructor(points: Xyz) {
    super(points);
    const { length } = points[0];
    this.order = this.block('order').reserveArray(Int32Array, length);
    const work = ['records', 'scratch'].map((name) => this.room(name, length * POINT_BYTES));
    for (let bytes = NODE_BYTES * (16 + (length >> 2)); this.size < 0; bytes *= 2) {
      this.root = this.room('nodes', bytes);
      this.size = kernel().build(
        ...this.coordinates,
        length,
        ...work,
        this.root,
        bytes,
        this.order.byteOffset,
      );
    }
    this.block('scratch').release();
  }

  /** Each query's k nearest, nearest first. With `bounds`, only those up to the query's squared distance. */
  nearest(queries: Xyz, k: number, bounds?: Float64Array): Generator<Neighbours> {
    const { length } = queries[0];
    const most = Math.min(k, this.size);
    const [x, y, z, limits = 0] = this.staged('queries', bounds ? [...queries, bounds] : queries);
    const stack = this.room('stack', MOST_DEPTH * CANDIDATE_BYTES);
    const candidates = this.room('candidates', (LEAF_POINTS + most) * CANDIDATE_BYTES);
    const work = this.room('work', kernel().workBytes());
    return this.pieces(length, most, (from) =>
      kernel().nearest(this.root, stack, candidates, work, x, y, z, limits, from, length, most),
    );
  }

  /** Each query's points at a distance of at most `radius`. */
  within(queries: Xyz, radius: number): Generator<Neighbours> {
    const { length } = queries[0];
    const at = this.staged('queries', queries);
    const stack = this.room('stack', MOST_DEPTH * CANDIDATE_BYTES);
    const square = squareOf(radius);
    return this.pieces(length, this.size, (from) =>
      kernel().within(this.root, stack, ...at, from, length, square),
    );
  }

  /** Of queries inside `region`, all that could have one of their k nearest on or beyond its sides, and some more. */
  nearEdges(queries: Xyz, k: number, [x0, y0, z0, x1, y1, z1]: Box): Int32Array {
    const { length } = queries[0];
    const [sides, ...at] = this.staged('edges', [Float64Array.of(x0, y0, x1, y1, z0, -z1), ...queries]);
    const listed = this.block('listed').reserveArray(Int32Array, length);
    return listed.slice(0, kernel().nearEdges(this.root, sides, ...at, length, k, listed.byteOffset));
  }
}

/** Approximate searches, among the rows that are near a point's own along space-filling curves. */
export class CurveWindows extends PointSearch {
  private readonly length: number;
  private readonly layout: readonly number[];

  /** Each curve lists the rows that have a position, in its order. */
  constructor(points: Xyz, curves: readonly Int32Array[]) {
    super(points);
    const count = points[0].length;
    const length = (this.length = curves[0].length);
    const rows = this.block('curves').reserveArray(Int32Array, curves.length * length);
    const places = this.block('places').reserveArray(Int32Array, curves.length * count);
    places.fill(-1);
    curves.forEach((curve, i) => {
      rows.set(curve, i * length);
      for (let place = 0; place < length; place++) places[i * count + curve[place]] = place;
    });
    this.layout = [rows.byteOffset, places.byteOffset, curves.length, length, count];
  }

  /** For each of these rows, the k nearest of those up to `reach` places from it on any curve. */
  nearest(rows: Int32Array, k: number, reach: number): Generator<Neighbours> {
    const [most, places] = [k, reach].map((number) => Math.min(number, this.length));
    const seen = this.block('seen').reserveArray(Int32Array, this.layout.at(-1)!).fill(-1).byteOffset;
    const candidates = this.room('candidates', (2 * places + 1) * CANDIDATE_BYTES);
    const [queries] = this.staged('queries', [rows]);
    return this.pieces(rows.length, most, (from) =>
      kernel().nearestInWindows(...this.layout, seen, candidates, queries, from, rows.length, most, places),
    );
  }
}
