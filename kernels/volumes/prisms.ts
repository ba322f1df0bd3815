// A point against a prism's bands of edges. src/geometry/outline.ts is the scalar definition.
import {
  EDGE_BYTES,
  PRISM_CUT_COUNT,
  PRISM_CUTS,
  PRISM_RASTER,
  PRISM_STARTS,
  RASTER_CELLS,
  RASTER_SIDE,
} from './layout';

// As for the sides of a triangle in contains.ts.
const SIDE_ERROR: f64 = 4e-16;
const ERROR_FLOOR: f64 = 1e-200;

/** A cell of the raster that no edge enters, and that no point has been tested in. */
const UNKNOWN = 2;
const DOUBTFUL = 2;

function bandOf(prism: usize, y: f64): usize {
  let band: usize = 0;
  for (let rest: usize = load<u32>(prism, PRISM_CUT_COUNT); rest > 0;) {
    const half = (rest + 1) >> 1;
    band += select<usize>(half, 0, load<f64>(prism + ((band + half - 1) << 3), PRISM_CUTS) <= y);
    rest -= half;
  }
  return band;
}

function castRay(prism: usize, x: f64, y: f64): i32 {
  const start = <usize>load<u32>(prism, PRISM_STARTS) + (inline.always(bandOf(prism, y)) << 2);
  const end: usize = load<u32>(start, 4);
  let parity = 0;
  let part: f64 = 0;
  for (let at: usize = load<u32>(start); at < end; at += EDGE_BYTES) {
    if (load<f64>(at, 32) != part) {
      if (parity != 0) break;
      part = load<f64>(at, 32);
    }
    const ay = load<f64>(at, 8) - y;
    const by = load<f64>(at, 24) - y;
    if ((<i32>(ay > 0)) | (<i32>(by < 0))) continue;
    const ax = load<f64>(at) - x;
    const bx = load<f64>(at, 16) - x;
    const side = ax * by - ay * bx;
    if (abs(side) > (abs(ax * by) + abs(ay * bx)) * SIDE_ERROR + ERROR_FLOOR) {
      parity ^= (<i32>(side > 0)) & (<i32>(by > 0));
    } else if (ax > 0 && bx > 0) {
      parity ^= <i32>(by > 0);
    } else if (ax >= 0 || bx >= 0) {
      return DOUBTFUL;
    }
  }
  return parity;
}

/** For a point within the prism's bounds: 1 inside, 0 outside, and 2 on an edge or too near one to tell. */
export function prismContains(prism: usize, x: f64, y: f64): i32 {
  const raster: usize = load<u32>(prism, PRISM_RASTER);
  if (raster == 0) return castRay(prism, x, y);
  const column = <i32>((x - load<f64>(prism)) * load<f64>(raster));
  const row = <i32>((y - load<f64>(prism, 8)) * load<f64>(raster, 8));
  const cell = raster + <usize>(row * load<i32>(raster, RASTER_SIDE) + column);
  const state = <i32>load<u8>(cell, RASTER_CELLS);
  if (state < UNKNOWN) return state;
  const verdict = castRay(prism, x, y);
  if (state == UNKNOWN && verdict != DOUBTFUL) store<u8>(cell, verdict, RASTER_CELLS);
  return verdict;
}
