// Matches points with the volumes that hold them, for src/geometry/volume-index.ts. Points go through
// in chunks that stay in the cache: one pass finds the few that are near a volume, and one tests those.
import { lookUpEach, lookUpRun } from './candidates';
import { cuboidContains, DOUBTFUL, meshContains, OUTSIDE } from './contains';
import { ENTRY_NEXT, ENTRY_RECORD, MOST_GRIDS, RECORD_MESH, RECORD_ROW } from './layout';

export { prepareCuboids } from './frames';
export { gridScratchBytes, planGrid, startGrids, writeGrid } from './grids';

const CHUNK_POINTS = 1024;

let xs: usize = 0;
let ys: usize = 0;
let zs: usize = 0;
let candidates: usize = 0;
let pointRows: usize = 0;
let volumeRows: usize = 0;
let count = 0;
let limit = 0;
let doubts = 0;

export function scratchBytes(): i32 {
  return 8 * CHUNK_POINTS * MOST_GRIDS;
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

/** Returns the row at which the output filled, or −1. */
function testCandidates<T>(end: usize): i32 {
  const x = xs;
  const y = ys;
  const z = zs;
  const points = pointRows;
  const volumes = volumeRows;
  const full = (<usize>limit) << 2;
  let out = (<usize>count) << 2;
  let stopped = -1;
  for (let at = candidates; at < end; at += 8) {
    const row = load<i32>(at);
    // A point has a candidate for each grid, and they are not parted.
    if (out >= full && (at == candidates || load<i32>(at - 8) != row)) {
      stopped = row;
      break;
    }
    const offset = <usize>row * sizeof<T>();
    const px = <f64>load<T>(x + offset);
    const py = <f64>load<T>(y + offset);
    const pz = <f64>load<T>(z + offset);
    let entry: usize = load<u32>(at, 4);
    do {
      const record: usize = load<u32>(entry, ENTRY_RECORD);
      const mesh: usize = load<u32>(record, RECORD_MESH);
      store<i32>(points + out, row);
      store<i32>(volumes + out, load<i32>(record, RECORD_ROW));
      if (mesh == 0) {
        out += (<usize>inline.always(cuboidContains(record, px, py, pz))) << 2;
      } else {
        const verdict = meshContains(record, mesh, px, py, pz);
        if (verdict == DOUBTFUL) {
          store<i32>(volumes + out, ~load<i32>(record, RECORD_ROW));
          doubts++;
        }
        out += (<usize>(verdict != OUTSIDE)) << 2;
      }
      entry = load<u32>(entry, ENTRY_NEXT);
    } while (entry != 0);
  }
  count = <i32>(out >> 2);
  return stopped;
}

/** All points use `grid`, or if that is 0, each its own from `grids`. Returns the first row not done. */
function match<T>(grid: usize, grids: usize, from: i32, to: i32): i32 {
  for (let start = from; start < to; start += CHUNK_POINTS) {
    const end = min(to, start + CHUNK_POINTS);
    const stopped = testCandidates<T>(
      grid != 0
        ? lookUpRun<T>(grid, xs, ys, start, end, candidates)
        : lookUpEach<T>(grids, xs, ys, start, end, candidates),
    );
    if (stopped >= 0) return stopped;
  }
  return to;
}

export function matchFloat32(grid: usize, grids: usize, from: i32, to: i32): i32 {
  return match<f32>(grid, grids, from, to);
}

export function matchFloat64(grid: usize, grids: usize, from: i32, to: i32): i32 {
  return match<f64>(grid, grids, from, to);
}
