// Matches points with the volumes that hold them, for src/geometry/volume-index.ts. Points go through
// in chunks that stay in the cache: one pass finds the few that are near a volume, and one tests those.
import { lookUpEach, lookUpFours, lookUpRun } from './candidates';
import {
  cuboidContains,
  cuboidContainsFour,
  cuboidContainsTwo,
  DOUBTFUL,
  meshContains,
  OUTSIDE,
} from './contains';
import {
  ENTRY_NEXT,
  ENTRY_RECORD,
  FOUR_BYTES,
  FOUR_ROW,
  GRID_BOXES,
  GRID_NEXT,
  MOST_GRIDS,
  RECORD_MESH,
  RECORD_ROW,
} from './layout';

export { prepareCuboids } from './frames';
export { gridScratchBytes, planGrid, startGrids, writeGrid } from './grids';

const CHUNK_POINTS = 1024;

let xs: usize = 0;
let ys: usize = 0;
let zs: usize = 0;
let candidates: usize = 0;
/** For each number below 16, the positions of its set bits, as four i32. */
let setBits: usize = 0;
let pointRows: usize = 0;
let volumeRows: usize = 0;
let count = 0;
let limit = 0;
let doubts = 0;

export function scratchBytes(): i32 {
  return 8 * CHUNK_POINTS * MOST_GRIDS;
}

/** Call once, with 256 bytes that the kernel may keep. */
export function initialise(table: usize): void {
  setBits = table;
  for (let bits = 0; bits < 16; bits++) {
    let at = table + ((<usize>bits) << 4);
    for (let rest = bits; rest != 0; rest &= rest - 1, at += 4) store<i32>(at, ctz(rest));
  }
}

export function setPoints(x: usize, y: usize, z: usize, scratch: usize): void {
  xs = x;
  ys = y;
  zs = z;
  candidates = scratch;
}

/** Pairs are appended after the first `found`, and no point is begun once there are `most`. */
export function setOutput(points: usize, volumes: usize, found: i32, most: i32): void {
  pointRows = points;
  volumeRows = volumes;
  count = found;
  limit = most;
  doubts = 0;
}

export function matchCount(): i32 {
  return count;
}

/** The number of new pairs that are doubtful. Their volumes' rows are inverted. */
export function doubtCount(): i32 {
  return doubts;
}

/** Appends the point's pairs at the byte offset `out`, and returns the new one. */
function testList<T>(list: usize, row: i32, out: usize): usize {
  const offset = <usize>row * sizeof<T>();
  const x = <f64>load<T>(xs + offset);
  const y = <f64>load<T>(ys + offset);
  const z = <f64>load<T>(zs + offset);
  let entry = list;
  do {
    const record: usize = load<u32>(entry, ENTRY_RECORD);
    const mesh: usize = load<u32>(record, RECORD_MESH);
    store<i32>(pointRows + out, row);
    store<i32>(volumeRows + out, load<i32>(record, RECORD_ROW));
    if (mesh == 0) {
      out += (<usize>inline.always(cuboidContains(record, x, y, z))) << 2;
    } else {
      const verdict = meshContains(record, mesh, x, y, z);
      if (verdict == DOUBTFUL) {
        store<i32>(volumeRows + out, ~load<i32>(record, RECORD_ROW));
        doubts++;
      }
      out += (<usize>(verdict != OUTSIDE)) << 2;
    }
    entry = load<u32>(entry, ENTRY_NEXT);
  } while (entry != 0);
  return out;
}

/** Returns the row at which the output filled, or −1. */
function testPoints<T>(end: usize): i32 {
  const full = (<usize>limit) << 2;
  let out = (<usize>count) << 2;
  let at = candidates;
  for (; at < end; at += 8) {
    // A point has a candidate for each grid, and they are not parted.
    if (out >= full && (at == candidates || load<i32>(at - 8) != load<i32>(at))) break;
    out = inline.always(testList<T>(load<u32>(at, 4), load<i32>(at), out));
  }
  count = <i32>(out >> 2);
  return at < end ? load<i32>(at) : -1;
}

/**
 * Shuffled points meet lists and records that are not in the cache. Touching them all first lets the
 * misses overlap, which the tests' branches would prevent. The stores keep the loads from being removed.
 */
function prefetch(end: usize): usize {
  for (let at = candidates; at < end; at += 8) {
    const record: usize = load<u32>(load<u32>(at, 4), ENTRY_RECORD);
    store<u32>(end, load<u32>(record) | load<u32>(record, RECORD_MESH));
  }
  return end;
}

/** A bit for each of four points that a cuboid holds, or a number above 15. */
function testFour<T>(record: usize, x: usize, y: usize, z: usize): i32 {
  if (sizeof<T>() == 4)
    return inline.always(cuboidContainsFour(record, v128.load(x), v128.load(y), v128.load(z)));
  const low = inline.always(cuboidContainsTwo(record, v128.load(x), v128.load(y), v128.load(z)));
  const high = inline.always(cuboidContainsTwo(record, v128.load(x, 16), v128.load(y, 16), v128.load(z, 16)));
  return low | (high << 2);
}

function greatest(lanes: v128): v128 {
  const pairs = i32x4.max_u(lanes, v128.shuffle<u32>(lanes, lanes, 1, 0, 3, 2));
  return i32x4.max_u(pairs, v128.shuffle<u32>(pairs, pairs, 2, 3, 0, 1));
}

/**
 * Tests four points at once against each cuboid of their lists. Returns the record of the one that holds
 * any, plus a bit for each point that it holds; or 0 for none; or −1 if several do, or in doubt, or for a mesh.
 */
function testTogether<T>(lists: v128, row: i32): i32 {
  const offset = <usize>row * sizeof<T>();
  let found = 0;
  let rest = lists;
  do {
    const list = inline.always(greatest(rest));
    rest = v128.andnot(rest, i32x4.eq(rest, list));
    let entry = <usize>i32x4.extract_lane(list, 0);
    do {
      const record: usize = load<u32>(entry, ENTRY_RECORD);
      if (load<u32>(record, RECORD_MESH) != 0) return -1;
      const inside = inline.always(testFour<T>(record, xs + offset, ys + offset, zs + offset));
      if (inside > 15) return -1;
      const hit = select<i32>((<i32>record) | inside, found, inside != 0);
      if ((found & -(<i32>(hit != found))) != 0) return -1;
      found = hit;
      entry = load<u32>(entry, ENTRY_NEXT);
    } while (entry != 0);
  } while (v128.any_true(rest));
  return found;
}

/** As `testPoints`, for what `lookUpFours` lists. */
function testFours<T>(end: usize): i32 {
  const full = (<usize>limit) << 2;
  let out = (<usize>count) << 2;
  let stopped = -1;
  for (let at = candidates; at < end && stopped < 0; at += FOUR_BYTES) {
    const row = load<i32>(at, FOUR_ROW);
    const found = inline.always(testTogether<T>(v128.load(at), row));
    if (found >= 0 && out < full) {
      const inside = found & 15;
      v128.store(pointRows + out, i32x4.add(i32x4.splat(row), v128.load(setBits + ((<usize>inside) << 4))));
      v128.store(volumeRows + out, v128.load32_splat(<usize>(found - inside), RECORD_ROW));
      out += (<usize>popcnt(inside)) << 2;
      continue;
    }
    for (let lane = 0; lane < 4 && stopped < 0; lane++) {
      const list: usize = load<u32>(at + ((<usize>lane) << 2));
      if (out >= full) stopped = row + lane;
      else if (list != 0) out = inline.always(testList<T>(list, row + lane, out));
    }
  }
  count = <i32>(out >> 2);
  return stopped;
}

/** All points use `grid`, or if that is 0, each its own from `grids`. Returns the first row not done. */
function match<T>(grid: usize, grids: usize, from: i32, to: i32): i32 {
  const byFours = grid != 0 && (load<u32>(grid, GRID_NEXT) | load<u32>(grid, GRID_BOXES)) == 0;
  for (let start = from; start < to;) {
    let end = min(to, start + CHUNK_POINTS);
    let stopped: i32;
    if (byFours && end - start >= 4) {
      end -= (end - start) & 3;
      stopped = testFours<T>(lookUpFours<T>(grid, xs, ys, start, end, candidates));
    } else if (grid != 0) {
      stopped = testPoints<T>(lookUpRun<T>(grid, xs, ys, start, end, candidates));
    } else {
      stopped = testPoints<T>(prefetch(lookUpEach<T>(grids, xs, ys, start, end, candidates)));
    }
    if (stopped >= 0) return stopped;
    start = end;
  }
  return to;
}

/**
 * Gives each of the rows `from .. to` the grid of its group, from a table that begins with that of the
 * group −1. Returns `to`, or the first row whose group has no grid yet.
 */
export function assignGrids(groups: usize, table: usize, grids: usize, from: i32, to: i32): i32 {
  for (let row = from; row < to; row++) {
    const grid = load<u32>(table + 4 * <usize>(load<i32>(groups + 4 * <usize>row) + 1));
    if (grid == 0) return row;
    store<u32>(grids + 4 * <usize>row, grid);
  }
  return to;
}

function sameAsBefore(rows: usize): v128 {
  return i32x4.eq(v128.load(rows), v128.load(rows - 4));
}

/** A byte for each of `length` ascending rows: 1 where a new one begins. */
export function flagFirst(rows: usize, length: usize, flags: usize): void {
  for (let i: usize = 1; i < length; i += 8) {
    const at = rows + 4 * i;
    const same = i16x8.narrow_i32x4_s(inline.always(sameAsBefore(at)), inline.always(sameAsBefore(at + 16)));
    v128.store64_lane(flags + i, i8x16.add(i8x16.narrow_i16x8_s(same, same), i8x16.splat(1)), 0);
  }
  store<u8>(flags, 1);
}

export function matchFloat32(grid: usize, grids: usize, from: i32, to: i32): i32 {
  return match<f32>(grid, grids, from, to);
}

export function matchFloat64(grid: usize, grids: usize, from: i32, to: i32): i32 {
  return match<f64>(grid, grids, from, to);
}
export { listRivals, placeVolumes } from './places';
