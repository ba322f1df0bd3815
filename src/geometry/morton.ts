/** Morton order: 21 bits of each axis, interleaved into 63 with x lowest. Codes order and prune; they never decide. */
import { HeapBlock, loadKernel } from '../wasm/index.js';

type Triple = readonly [number, number, number];

/** Cubic cells, 2²¹ along each axis. A coordinate beyond them falls in the edge cell, and NaN in the last. */
export interface MortonGrid {
  readonly origin: Triple;
  readonly cellSize: number;
}

/** Both ends belong to it. */
export interface CodeRange {
  readonly first: bigint;
  readonly last: bigint;
}

export const MAX_CURVES = 4;

const CELLS = 2 ** 21;
const PIECE_ROWS = 4096;
/** The share of a sample, at each end of each axis, that may be far outliers. */
const TRIMMED_SHARE = 0.01;

/** The grid for points like these. A sample serves. Values that are not finite are passed over. */
export function mortonGrid(x: ArrayLike<number>, y: ArrayLike<number>, z: ArrayLike<number>): MortonGrid {
  const axes = [x, y, z].map((values) => {
    const finite = new Float64Array(values).filter(Number.isFinite).sort();
    return finite.length > 0 ? finite : Float64Array.of(0);
  });
  const cores = axes.map((sorted) => {
    const trimmed = Math.floor(sorted.length * TRIMMED_SHARE);
    return [sorted[trimmed], sorted[sorted.length - 1 - trimmed]];
  });
  // Only what lies farther from the core than the core is long counts as an outlier.
  const reach = Math.max(...cores.map(([low, high]) => high - low)) || Infinity;
  const lows = axes.map((sorted, axis) => sorted.find((value) => value >= cores[axis][0] - reach)!);
  const highs = axes.map((sorted, axis) => sorted.findLast((value) => value <= cores[axis][1] + reach)!);
  const cellSize = Math.max(...highs.map((high, axis) => high / CELLS - lows[axis] / CELLS));
  return { origin: [lows[0], lows[1], lows[2]], cellSize: cellSize > 0 ? cellSize : 2 ** -10 };
}

function unitHash(seed: number): number {
  let bits = Math.imul(seed ^ (seed >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

/**
 * The grid of another curve through the same space: twice as wide and shifted by a seeded amount, so that its
 * seams lie elsewhere. Curve 0 is the grid itself.
 */
export function mortonCurve(grid: MortonGrid, curve: number, seed = 0): MortonGrid {
  if (curve === 0) return grid;
  const shifted = (axis: number): number => {
    const share = unitHash(Math.imul(seed, 0x9e3779b1) + 3 * curve + axis);
    return Math.max(grid.origin[axis] - share * CELLS * grid.cellSize, -Number.MAX_VALUE);
  };
  return { origin: [shifted(0), shifted(1), shifted(2)], cellSize: 2 * grid.cellSize };
}

/** Never falls as `value` rises, whatever the rounding, which is all that pruning needs. */
function cellOf(value: number, origin: number, cellSize: number): number {
  const cell = (value - origin) / cellSize;
  return cell < CELLS ? (cell > 0 ? cell | 0 : 0) : CELLS - 1;
}

/** Eleven bits, each moved to three times its place. */
const SPREAD = Int32Array.from({ length: 2048 }, (_, bits) => {
  let spread = 0;
  for (let bit = 0; bit < 11; bit++) spread |= ((bits >> bit) & 1) << (3 * bit);
  return spread;
});

function codeOfCell(x: number, y: number, z: number): bigint {
  const low = SPREAD[x & 2047] | (SPREAD[y & 2047] << 1) | (SPREAD[z & 1023] << 2);
  const high = SPREAD[z >> 10] | (SPREAD[x >> 11] << 1) | (SPREAD[y >> 11] << 2);
  return (BigInt(high) << 32n) | BigInt(low >>> 0);
}

export function mortonCode({ origin, cellSize }: MortonGrid, point: readonly number[]): bigint {
  const [x, y, z] = point.map((value, axis) => cellOf(value, origin[axis], cellSize));
  return codeOfCell(x, y, z);
}

/** Fills `codes` with the code of each point. */
export function encodeMorton(
  { origin, cellSize }: MortonGrid,
  x: Float64Array,
  y: Float64Array,
  z: Float64Array,
  codes: BigInt64Array,
): void {
  const { encode } = loadKernel<{ encode: (...args: number[]) => void }>('morton');
  const blocks = Array.from({ length: 4 }, () => new HeapBlock());
  try {
    for (let start = 0; start < codes.length; start += PIECE_ROWS) {
      const end = Math.min(codes.length, start + PIECE_ROWS);
      const axes = [x, y, z].map((values, axis) => blocks[axis].stage(values.subarray(start, end)));
      const found = blocks[3].reserveArray(BigInt64Array, end - start);
      encode(end - start, ...axes, ...origin, cellSize, found.byteOffset);
      codes.set(found, start);
    }
  } finally {
    for (const block of blocks) block.release();
  }
}

function everyThirdBit(word: number): number {
  let bits = word & 0x49249249;
  bits = (bits | (bits >>> 2)) & 0xc30c30c3;
  bits = (bits | (bits >>> 4)) & 0x0f00f00f;
  bits = (bits | (bits >>> 8)) & 0xff0000ff;
  return (bits | (bits >>> 16)) & 0x7ff;
}

/** Fills x, y and z with the centre of each code's cell. */
export function decodeMorton(
  { origin: [x0, y0, z0], cellSize }: MortonGrid,
  codes: BigInt64Array,
  x: Float64Array,
  y: Float64Array,
  z: Float64Array,
): void {
  const words = new Int32Array(codes.buffer, codes.byteOffset, 2 * codes.length);
  for (let i = 0; i < codes.length; i++) {
    const low = words[2 * i];
    const high = words[2 * i + 1] & 0x7fffffff;
    x[i] = x0 + ((everyThirdBit(low) | (everyThirdBit(high >>> 1) << 11)) + 0.5) * cellSize;
    y[i] = y0 + ((everyThirdBit(low >>> 1) | (everyThirdBit(high >>> 2) << 11)) + 0.5) * cellSize;
    z[i] = z0 + ((everyThirdBit(low >>> 2) | (everyThirdBit(high) << 10)) + 0.5) * cellSize;
  }
}

/** A node of the octree: its first cell, and its side in cells. */
type Cube = readonly [x: number, y: number, z: number, side: number];

/** Cubes in the order of their codes that cover a box of cells, split for as long as they stay under `limit`. */
function cover(low: readonly number[], high: readonly number[], limit: number): Cube[] {
  const [x0, y0, z0] = low;
  const [x1, y1, z1] = high;
  let cubes: Cube[] = [[0, 0, 0, CELLS]];
  for (let half = CELLS / 2; half >= 1 && cubes.length < limit; half /= 2) {
    const finer: Cube[] = [];
    for (const cube of cubes) {
      const last = cube[3] - 1;
      const starts = cube[0] >= x0 && cube[1] >= y0 && cube[2] >= z0;
      if (starts && cube[0] + last <= x1 && cube[1] + last <= y1 && cube[2] + last <= z1) {
        finer.push(cube);
        continue;
      }
      for (let child = 0; child < 8; child++) {
        const x = cube[0] + (child & 1) * half;
        const y = cube[1] + ((child >> 1) & 1) * half;
        const z = cube[2] + (child >> 2) * half;
        if (x <= x1 && y <= y1 && z <= z1 && x + half > x0 && y + half > y0 && z + half > z0) {
          finer.push([x, y, z, half]);
        }
      }
    }
    cubes = finer;
  }
  return cubes;
}

/**
 * At most `limit` ranges, in order, that hold the code of every point in the box. The narrowest gaps are merged
 * to keep to the limit. The box's sides may be infinite; one whose corners are swapped holds nothing.
 */
export function codeRanges(
  { origin, cellSize }: MortonGrid,
  min: readonly number[],
  max: readonly number[],
  limit = 16,
): CodeRange[] {
  if (min.some((value, axis) => value > max[axis])) return [];
  const [low, high] = [min, max].map((corner) =>
    corner.map((at, axis) => cellOf(at, origin[axis], cellSize)),
  );
  const exact: { first: bigint; last: bigint }[] = [];
  for (const [x, y, z, side] of cover(low, high, 2 * limit)) {
    const first = codeOfCell(x, y, z);
    const last = first + BigInt(side * side * side) - 1n;
    const before = exact.at(-1);
    if (before?.last === first - 1n) before.last = last;
    else exact.push({ first, last });
  }
  const widest = exact
    .slice(1)
    .map(({ first }, before) => ({ start: before + 1, gap: Number(first - exact[before].last) }))
    .sort((a, b) => b.gap - a.gap)
    .slice(0, limit - 1);
  const starts = [0, ...widest.map(({ start }) => start).sort((a, b) => a - b)];
  return starts.map((start, i) => ({
    first: exact[start].first,
    last: exact[(starts[i + 1] ?? exact.length) - 1].last,
  }));
}
