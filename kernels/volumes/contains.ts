// Points against one volume. src/geometry/volume-set.ts is the scalar definition.
import {
  CAST_PROJECTED,
  MESH_NODES,
  MESH_TEST,
  MESH_TOLERANCE,
  MESH_TRIANGLES,
  NODE_BYTES,
  PRISM,
  PROJECT_THEN_CAST,
  RECORD_CENTRE,
  RECORD_HALF,
  RECORD_ROUGH,
  RECORD_UV,
  RECORD_W,
  TRIANGLE_BYTES,
} from './layout';
import { prismContains } from './prisms';

export const OUTSIDE = 0;
export const INSIDE = 1;
/** Rounding could have changed the answer: exact predicates must decide. */
export const DOUBTFUL = 2;

// Above the error bounds of Shewchuk, "Adaptive Precision Floating-Point Arithmetic and Fast Robust
// Geometric Predicates" (1997): 3 and 7 times 2^-53. The floor covers underflow.
const SIDE_ERROR: f64 = 4e-16;
const HEIGHT_ERROR: f64 = 1e-15;
const ERROR_FLOOR: f64 = 1e-200;

function alongUV(record: usize, dx: f64, dy: f64, dz: f64): v128 {
  return f64x2.add(
    f64x2.add(
      f64x2.mul(f64x2.splat(dx), v128.load(record, RECORD_UV)),
      f64x2.mul(f64x2.splat(dy), v128.load(record, RECORD_UV + 16)),
    ),
    f64x2.mul(f64x2.splat(dz), v128.load(record, RECORD_UV + 32)),
  );
}

function alongW(record: usize, dx: f64, dy: f64, dz: f64): f64 {
  return (
    dx * load<f64>(record, RECORD_W) +
    dy * load<f64>(record, RECORD_W + 8) +
    dz * load<f64>(record, RECORD_W + 16)
  );
}

export function cuboidContains(record: usize, x: f64, y: f64, z: f64): i32 {
  const dx = x - load<f64>(record, RECORD_CENTRE);
  const dy = y - load<f64>(record, RECORD_CENTRE + 8);
  const dz = z - load<f64>(record, RECORD_CENTRE + 16);
  const uv = f64x2.le(f64x2.abs(inline.always(alongUV(record, dx, dy, dz))), v128.load(record, RECORD_HALF));
  const w = abs(inline.always(alongW(record, dx, dy, dz))) <= load<f64>(record, RECORD_HALF + 16);
  return (<i32>(i64x2.bitmask(uv) == 3)) & (<i32>w);
}

function withinAxis(dx: v128, dy: v128, dz: v128, axis: usize, step: usize, half: usize): v128 {
  const along = f64x2.add(
    f64x2.add(f64x2.mul(dx, v128.load64_splat(axis)), f64x2.mul(dy, v128.load64_splat(axis + step))),
    f64x2.mul(dz, v128.load64_splat(axis + 2 * step)),
  );
  return f64x2.le(f64x2.abs(along), v128.load64_splat(half));
}

/** As `cuboidContains` for two points: a bit for each. */
export function cuboidContainsTwo(record: usize, x: v128, y: v128, z: v128): i32 {
  const dx = f64x2.sub(x, v128.load64_splat(record, RECORD_CENTRE));
  const dy = f64x2.sub(y, v128.load64_splat(record, RECORD_CENTRE + 8));
  const dz = f64x2.sub(z, v128.load64_splat(record, RECORD_CENTRE + 16));
  const u = inline.always(withinAxis(dx, dy, dz, record + RECORD_UV, 16, record + RECORD_HALF));
  const v = inline.always(withinAxis(dx, dy, dz, record + RECORD_UV + 8, 16, record + RECORD_HALF + 8));
  const w = inline.always(withinAxis(dx, dy, dz, record + RECORD_W, 8, record + RECORD_HALF + 16));
  return i64x2.bitmask(v128.and(v128.and(u, v), w));
}

function roughExcess(dx: v128, dy: v128, dz: v128, axis: v128): v128 {
  const along = f32x4.add(
    f32x4.add(
      f32x4.mul(dx, v128.shuffle<f32>(axis, axis, 0, 0, 0, 0)),
      f32x4.mul(dy, v128.shuffle<f32>(axis, axis, 1, 1, 1, 1)),
    ),
    f32x4.mul(dz, v128.shuffle<f32>(axis, axis, 2, 2, 2, 2)),
  );
  return f32x4.sub(f32x4.abs(along), v128.shuffle<f32>(axis, axis, 3, 3, 3, 3));
}

/** As `cuboidContains` for four f32 points: a bit for each. Above 15 if f32 is too coarse to tell for one. */
export function cuboidContainsFour(record: usize, x: v128, y: v128, z: v128): i32 {
  const centre = v128.load(record, RECORD_ROUGH);
  const dx = f32x4.sub(x, v128.shuffle<f32>(centre, centre, 0, 0, 0, 0));
  const dy = f32x4.sub(y, v128.shuffle<f32>(centre, centre, 1, 1, 1, 1));
  const dz = f32x4.sub(z, v128.shuffle<f32>(centre, centre, 2, 2, 2, 2));
  const u = inline.always(roughExcess(dx, dy, dz, v128.load(record, RECORD_ROUGH + 16)));
  const v = inline.always(roughExcess(dx, dy, dz, v128.load(record, RECORD_ROUGH + 32)));
  const w = inline.always(roughExcess(dx, dy, dz, v128.load(record, RECORD_ROUGH + 48)));
  const excess = f32x4.pmax(f32x4.pmax(u, v), w);
  const isSure = f32x4.gt(f32x4.abs(excess), v128.shuffle<f32>(centre, centre, 3, 3, 3, 3));
  return i32x4.bitmask(excess) | ((i32x4.bitmask(isSure) ^ 15) << 4);
}

export function meshContains(record: usize, mesh: usize, x: f64, y: f64, z: f64): i32 {
  const xy = f64x2(x, y);
  const near = v128.and(f64x2.ge(xy, v128.load(mesh)), f64x2.le(xy, v128.load(mesh, 24)));
  if (i64x2.bitmask(near) != 3 || !(z >= load<f64>(mesh, 16) && z <= load<f64>(mesh, 40))) return OUTSIDE;
  const test = load<i32>(mesh, MESH_TEST);
  if (test == PRISM) return prismContains(mesh, x, y);
  if (test != PROJECT_THEN_CAST && test != CAST_PROJECTED) return castRay(mesh, xy, z);

  const dx = x - load<f64>(record, RECORD_CENTRE);
  const dy = y - load<f64>(record, RECORD_CENTRE + 8);
  const dz = z - load<f64>(record, RECORD_CENTRE + 16);
  const uv = inline.always(alongUV(record, dx, dy, dz));
  const w = inline.always(alongW(record, dx, dy, dz));
  if (test == CAST_PROJECTED) return castRay(mesh, uv, w);

  const beyond = f64x2.sub(f64x2.abs(uv), v128.load(record, RECORD_HALF));
  const excess = max(
    max(f64x2.extract_lane(beyond, 0), f64x2.extract_lane(beyond, 1)),
    abs(w) - load<f64>(record, RECORD_HALF + 16),
  );
  return abs(excess) > load<f64>(mesh, MESH_TOLERANCE) ? <i32>(excess < 0) : castRay(mesh, xy, z);
}

function swapLanes(pair: v128): v128 {
  return v128.shuffle<f64>(pair, pair, 1, 0);
}

function sumLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** Of the two products of a cross product: their difference, and its negative. */
function difference(products: v128): v128 {
  return f64x2.sub(products, inline.always(swapLanes(products)));
}

/** 1 if a cross product is surely positive, 2 if it is surely negative, else 0. */
function sureSign(products: v128): i32 {
  const sizes = f64x2.abs(products);
  const error = f64x2.mul(f64x2.add(sizes, inline.always(swapLanes(sizes))), f64x2.splat(SIDE_ERROR));
  const bound = f64x2.add(error, f64x2.splat(ERROR_FLOOR));
  return i64x2.bitmask(f64x2.gt(inline.always(difference(products)), bound));
}

function heightTerm(products: v128, dz: f64): f64 {
  return dz * f64x2.extract_lane(inline.always(difference(products)), 0);
}

function heightSize(products: v128, dz: f64): f64 {
  return abs(dz) * inline.always(sumLanes(f64x2.abs(products)));
}

/** The parity of the triangles straight above the point. */
function castRay(mesh: usize, xy: v128, z: f64): i32 {
  const nodes = mesh + MESH_NODES;
  const triangles: usize = load<u32>(mesh, MESH_TRIANGLES);
  let parity = 0;
  for (let node = nodes; node < triangles;) {
    const near = v128.and(f64x2.ge(xy, v128.load(node)), f64x2.le(xy, v128.load(node, 16)));
    if (i64x2.bitmask(near) != 3 || z > load<f64>(node, 32)) {
      node = nodes + ((<usize>(<i32>load<f64>(node, 56))) << 3);
      continue;
    }
    const end = triangles + ((<usize>(<i32>load<f64>(node, 48))) << 3);
    for (let at = triangles + ((<usize>(<i32>load<f64>(node, 40))) << 3); at < end; at += TRIANGLE_BYTES) {
      const a = f64x2.sub(v128.load(at), xy);
      const b = f64x2.sub(v128.load(at, 24), xy);
      const c = f64x2.sub(v128.load(at, 48), xy);
      const ab = f64x2.mul(a, inline.always(swapLanes(b)));
      const bc = f64x2.mul(b, inline.always(swapLanes(c)));
      const ca = f64x2.mul(c, inline.always(swapLanes(a)));
      const sideAB = inline.always(sureSign(ab));
      const sideBC = inline.always(sureSign(bc));
      const sideCA = inline.always(sureSign(ca));
      if ((sideAB | sideBC | sideCA) == 3) continue;

      const winding = sideAB & sideBC & sideCA;
      if (winding == 0) {
        // The ray is in line with an edge. That matters only within the triangle's box.
        const zero = f64x2.splat(0);
        const beside = v128.or(
          f64x2.gt(f64x2.pmin(f64x2.pmin(a, b), c), zero),
          f64x2.lt(f64x2.pmax(f64x2.pmax(a, b), c), zero),
        );
        if (v128.any_true(beside)) continue;
        return DOUBTFUL;
      }
      const az = load<f64>(at, 16) - z;
      const bz = load<f64>(at, 40) - z;
      const cz = load<f64>(at, 64) - z;
      const height =
        inline.always(heightTerm(bc, az)) +
        inline.always(heightTerm(ca, bz)) +
        inline.always(heightTerm(ab, cz));
      const size =
        inline.always(heightSize(bc, az)) +
        inline.always(heightSize(ca, bz)) +
        inline.always(heightSize(ab, cz));
      if (!(abs(height) > size * HEIGHT_ERROR + ERROR_FLOOR)) return DOUBTFUL;
      parity ^= (<i32>(height > 0)) ^ (winding >> 1);
    }
    node += NODE_BYTES;
  }
  return parity;
}
