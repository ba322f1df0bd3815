/**
 * The tree of levels. A node is a cube of 128³ voxels. It keeps one point of each voxel and hands the rest to
 * its eight children, so every point is in exactly one node, and a node with its ancestors is a thinned cloud.
 */
import type { MortonGrid } from '../../geometry/index.js';

const CELL_BITS = 21;
const VOXEL_BITS = 7;
const DEEPEST_LEVEL = CELL_BITS - VOXEL_BITS;
/** A node keeps all of so few points. */
const LEAF_POINTS = 32_768;
/** And it keeps so few more, rather than have tiny children. */
const LEAST_HANDED_DOWN = 8192;

/** A point is four words: its cell on each axis, and its row. */
const WORDS = 4;

/**
 * Shares space out among tasks. An entry of 0 or more is where the entries of the cube's eight children begin,
 * and a negative one is `~task`. The root is first. Tasks follow each other in Morton order.
 */
export type Shares = Int32Array;

export const voxelSide = ({ cellSize }: MortonGrid, level: number): number =>
  cellSize * 2 ** (DEEPEST_LEVEL - level);

/** A point beyond the grid falls in an edge cell. */
export function cellsOf({ origin, cellSize }: MortonGrid, axes: readonly Float64Array[]): Int32Array {
  const cells = new Int32Array(WORDS * axes[0].length);
  const last = 2 ** CELL_BITS - 1;
  axes.forEach((values, axis) => {
    const from = origin[axis];
    for (let row = 0; row < values.length; row++) {
      const cell = (values[row] - from) / cellSize;
      cells[WORDS * row + axis] = cell < last ? (cell > 0 ? cell : 0) : last;
    }
  });
  for (let row = 0; row < axes[0].length; row++) cells[WORDS * row + 3] = row;
  return cells;
}

function octant(cells: Int32Array, at: number, level: number): number {
  const bit = CELL_BITS - 1 - level;
  return ((cells[at] >> bit) & 1) | (((cells[at + 1] >> bit) & 1) << 1) | (((cells[at + 2] >> bit) & 1) << 2);
}

/** `weights` are the points that each of the sample's stands for. */
export function shareOut(
  sample: Int32Array,
  weights: Float64Array,
  pointsPerTask: number,
): { shares: Shares; tasks: number } {
  const shares = [0];
  let [task, load] = [0, 0];
  function visit(entry: number, level: number, rows: readonly number[]): void {
    const points = rows.reduce((sum, row) => sum + weights[row], 0);
    if (points <= pointsPerTask || level === DEEPEST_LEVEL) {
      if (load > 0 && load + points > pointsPerTask) [task, load] = [task + 1, 0];
      load += points;
      shares[entry] = ~task;
      return;
    }
    const children = Array.from({ length: 8 }, (): number[] => []);
    for (const row of rows) children[octant(sample, WORDS * row, level)].push(row);
    const first = (shares[entry] = shares.length);
    shares.length += 8;
    children.forEach((inside, child) => visit(first + child, level + 1, inside));
  }
  visit(0, 0, [...weights.keys()]);
  return { shares: Int32Array.from(shares), tasks: task + 1 };
}

export function tasksOf(shares: Shares, cells: Int32Array): Int32Array {
  const tasks = new Int32Array(cells.length / WORDS);
  for (let row = 0; row < tasks.length; row++) {
    let entry = shares[0];
    for (let level = 0; entry >= 0; level++) entry = shares[entry + octant(cells, WORDS * row, level)];
    tasks[row] = ~entry;
  }
  return tasks;
}

/** So that the first point of a voxel is any of them, and not always the one at the start of a scan line. */
function shuffle(cells: Int32Array): void {
  let state = 0x9e3779b9;
  for (let row = cells.length / WORDS - 1; row > 0; row--) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    const other = Math.floor(((state >>> 0) / 2 ** 32) * (row + 1));
    for (let word = 0; word < WORDS; word++) {
      const kept = cells[WORDS * row + word];
      cells[WORDS * row + word] = cells[WORDS * other + word];
      cells[WORDS * other + word] = kept;
    }
  }
}

const KEPT = 8;

/** Marks each point with its child, or as `KEPT` if it is the first of its voxel, and counts each mark. */
function markPoints(cells: Int32Array, level: number, marks: Uint8Array, taken: Int32Array): Int32Array {
  const counts = new Int32Array(KEPT + 1);
  const shift = DEEPEST_LEVEL - level;
  const mask = (1 << VOXEL_BITS) - 1;
  taken.fill(0);
  for (let at = 0, point = 0; at < cells.length; at += WORDS, point++) {
    const x = (cells[at] >> shift) & mask;
    const y = (cells[at + 1] >> shift) & mask;
    const z = (cells[at + 2] >> shift) & mask;
    const voxel = x | (y << VOXEL_BITS) | (z << (2 * VOXEL_BITS));
    const isFirst = (taken[voxel >> 5] & (1 << voxel)) === 0;
    taken[voxel >> 5] |= 1 << voxel;
    counts[(marks[point] = isFirst ? KEPT : octant(cells, at, level))]++;
  }
  return counts;
}

/** Sorts the points by their marks into `to`, and gives where each mark's words begin. */
function sortByMark(cells: Int32Array, marks: Uint8Array, counts: Int32Array, to: Int32Array): Int32Array {
  const starts = new Int32Array(counts.length + 1);
  counts.forEach((count, mark) => (starts[mark + 1] = starts[mark] + WORDS * count));
  const next = starts.slice();
  for (let at = 0, point = 0; at < cells.length; at += WORDS, point++) {
    const place = next[marks[point]];
    next[marks[point]] = place + WORDS;
    to[place] = cells[at];
    to[place + 1] = cells[at + 1];
    to[place + 2] = cells[at + 2];
    to[place + 3] = cells[at + 3];
  }
  return starts;
}

function rowsOf(cells: Int32Array): Int32Array {
  const rows = new Int32Array(cells.length / WORDS);
  for (let point = 0; point < rows.length; point++) rows[point] = cells[WORDS * point + 3];
  return rows;
}

/** One task's part of a node. `key` has a digit for each level below the root: the child that leads to it. */
export interface NodeRows {
  readonly key: string;
  readonly rows: Int32Array;
}

/** Deals one task's points out to nodes, depth first. It reorders `cells`. */
export function* nodesOf(shares: Shares, cells: Int32Array): Generator<NodeRows> {
  const marks = new Uint8Array(cells.length / WORDS);
  const taken = new Int32Array(2 ** (3 * VOXEL_BITS) / 32);

  function* visit(key: string, entry: number, own: Int32Array, spare: Int32Array): Generator<NodeRows> {
    const [level, points] = [key.length, own.length / WORDS];
    // Other tasks add to a cube that is shared, so it is never a leaf.
    const mayBeLeaf = entry < 0;
    const isLeaf = level === DEEPEST_LEVEL || (mayBeLeaf && points <= LEAF_POINTS);
    const counts = isLeaf ? undefined : markPoints(own, level, marks, taken);
    if (!counts || (mayBeLeaf && points - counts[KEPT] < LEAST_HANDED_DOWN)) {
      yield { key, rows: rowsOf(own) };
      return;
    }
    const starts = sortByMark(own, marks, counts, spare);
    yield { key, rows: rowsOf(spare.subarray(starts[KEPT])) };
    for (let child = 0; child < 8; child++) {
      const [start, end] = [starts[child], starts[child + 1]];
      const below = mayBeLeaf ? entry : shares[entry + child];
      if (end > start)
        yield* visit(`${key}${child}`, below, spare.subarray(start, end), own.subarray(start, end));
    }
  }

  shuffle(cells);
  if (cells.length > 0) yield* visit('', shares[0], cells, new Int32Array(cells.length));
}
