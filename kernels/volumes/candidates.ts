// The first pass: for each point that may lie in a volume, its row and the list of its cell, as two i32.
// T is the coordinates' type. Each function appends at `out` and returns the new end.
import {
  FOUR_BYTES,
  FOUR_ROW,
  GRID_BOTTOM,
  GRID_BOXES,
  GRID_BOXES_END,
  GRID_LEFT,
  GRID_MASK,
  GRID_NEXT,
  GRID_ORIGIN_X,
  GRID_ORIGIN_Y,
  GRID_RIGHT,
  GRID_SCALE,
  GRID_STRIDE,
  GRID_TABLE,
  GRID_TOP,
  ROUNDER,
} from './layout';

function narrow(low: v128, high: v128): v128 {
  return v128.shuffle<f64>(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
}

/** Four coordinates as f32. */
function load4<T>(values: usize, row: i32): v128 {
  const at = values + <usize>row * sizeof<T>();
  if (sizeof<T>() == 4) return v128.load(at);
  return inline.always(narrow(v128.load(at), v128.load(at, 16)));
}

/** Four coordinates less an origin, narrowed only after the subtraction. */
function loadRelative4<T>(values: usize, row: i32, origin: v128): v128 {
  const at = values + <usize>row * sizeof<T>();
  if (sizeof<T>() == 4) return f32x4.sub(v128.load(at), origin);
  return inline.always(narrow(f64x2.sub(v128.load(at), origin), f64x2.sub(v128.load(at, 16), origin)));
}

function splatOrigin<T>(origin: f32): v128 {
  return sizeof<T>() == 4 ? f32x4.splat(origin) : f64x2.splat(<f64>origin);
}

/** Writes always and advances only for a list, so that nothing branches on the data. */
function append(out: usize, row: i32, list: i32): usize {
  store<i32>(out, row);
  store<i32>(out, list, 4);
  return out + ((<usize>(list != 0)) << 3);
}

/** One point, in every grid of its group. */
export function lookUp<T>(first: usize, xs: usize, ys: usize, row: i32, out: usize): usize {
  const offset = <usize>row * sizeof<T>();
  const point = f64x2(<f64>load<T>(xs + offset), <f64>load<T>(ys + offset));
  for (let grid = first; grid != 0; grid = load<u32>(grid, GRID_NEXT)) {
    const origin = f64x2.promote_low_f32x4(v128.load64_zero(grid, GRID_ORIGIN_X));
    const relative = f32x4.demote_f64x2_zero(f64x2.sub(point, origin));
    const scaled = f32x4.mul(relative, v128.load32_splat(grid, GRID_SCALE));
    const clamped = f32x4.pmin(
      v128.load64_zero(grid, GRID_RIGHT),
      f32x4.pmax(v128.load64_zero(grid, GRID_LEFT), scaled),
    );
    const cell = f32x4.add(clamped, f32x4.splat(ROUNDER));
    const slot = i32x4.extract_lane(cell, 0) + i32x4.extract_lane(cell, 1) * load<i32>(grid, GRID_STRIDE);
    const list = load<i32>(grid + ((<usize>(slot & load<i32>(grid, GRID_MASK))) << 2), GRID_TABLE);
    out = inline.always(append(out, row, list));
  }
  return out;
}

/** As `loadRelative4`, with an f32 origin for each point. */
function loadEachRelative4<T>(values: usize, row: i32, origins: v128): v128 {
  const at = values + <usize>row * sizeof<T>();
  if (sizeof<T>() == 4) return f32x4.sub(v128.load(at), origins);
  const low = f64x2.sub(v128.load(at), f64x2.promote_low_f32x4(origins));
  const high = f64x2.sub(
    v128.load(at, 16),
    f64x2.promote_low_f32x4(v128.shuffle<f64>(origins, origins, 1, 1)),
  );
  return inline.always(narrow(low, high));
}

function listAt(grid: usize, slot: i32): i32 {
  return load<i32>(grid + ((<usize>(slot & load<i32>(grid, GRID_MASK))) << 2), GRID_TABLE);
}

/**
 * The points `from .. to`, each with the grid at `grids[row]`. Points beyond a grid are not moved to its
 * border here: they fall into some slot, which at worst costs a needless test.
 */
export function lookUpEach<T>(grids: usize, xs: usize, ys: usize, from: i32, to: i32, out: usize): usize {
  const rounder = f32x4.splat(ROUNDER);
  for (let row = from; row < to;) {
    const at = grids + ((<usize>row) << 2);
    const a: usize = load<u32>(at);
    const b: usize = load<u32>(at, 4);
    const c: usize = load<u32>(at, 8);
    const d: usize = load<u32>(at, 12);
    if (
      row + 4 > to ||
      (load<u32>(a, GRID_NEXT) |
        load<u32>(b, GRID_NEXT) |
        load<u32>(c, GRID_NEXT) |
        load<u32>(d, GRID_NEXT)) !=
        0
    ) {
      out = inline.always(lookUp<T>(a, xs, ys, row++, out));
      continue;
    }
    // Transposes the first four fields of the four grids.
    const originsAB = v128.shuffle<f32>(v128.load(a), v128.load(b), 0, 4, 1, 5);
    const originsCD = v128.shuffle<f32>(v128.load(c), v128.load(d), 0, 4, 1, 5);
    const restAB = v128.shuffle<f32>(v128.load(a), v128.load(b), 2, 6, 3, 7);
    const restCD = v128.shuffle<f32>(v128.load(c), v128.load(d), 2, 6, 3, 7);
    const scales = v128.shuffle<f64>(restAB, restCD, 0, 2);
    const x = inline.always(loadEachRelative4<T>(xs, row, v128.shuffle<f64>(originsAB, originsCD, 0, 2)));
    const y = inline.always(loadEachRelative4<T>(ys, row, v128.shuffle<f64>(originsAB, originsCD, 1, 3)));
    const slots = i32x4.add(
      f32x4.add(f32x4.mul(x, scales), rounder),
      i32x4.mul(f32x4.add(f32x4.mul(y, scales), rounder), v128.shuffle<f64>(restAB, restCD, 1, 3)),
    );
    const first = inline.always(listAt(a, i32x4.extract_lane(slots, 0)));
    const second = inline.always(listAt(b, i32x4.extract_lane(slots, 1)));
    const third = inline.always(listAt(c, i32x4.extract_lane(slots, 2)));
    const fourth = inline.always(listAt(d, i32x4.extract_lane(slots, 3)));
    out = inline.always(append(out, row, first));
    out = inline.always(append(out, row + 1, second));
    out = inline.always(append(out, row + 2, third));
    out = inline.always(append(out, row + 3, fourth));
    row += 4;
  }
  return out;
}

/** The points `from .. to`, all of one group. */
export function lookUpRun<T>(grid: usize, xs: usize, ys: usize, from: i32, to: i32, out: usize): usize {
  let row = from;
  if (load<u32>(grid, GRID_BOXES) != 0) {
    row += (to - from) & ~15;
    out = scanBoxes<T>(grid, xs, ys, from, row, out);
  }
  for (; row < to; row++) out = inline.always(lookUp<T>(grid, xs, ys, row, out));
  return out;
}

/** For a group with one grid. Appends, for each four points with any list, the four lists and the first row. */
export function lookUpFours<T>(grid: usize, xs: usize, ys: usize, from: i32, to: i32, out: usize): usize {
  const originX = inline.always(splatOrigin<T>(load<f32>(grid, GRID_ORIGIN_X)));
  const originY = inline.always(splatOrigin<T>(load<f32>(grid, GRID_ORIGIN_Y)));
  const scale = v128.load32_splat(grid, GRID_SCALE);
  const left = v128.load32_splat(grid, GRID_LEFT);
  const bottom = v128.load32_splat(grid, GRID_BOTTOM);
  const right = v128.load32_splat(grid, GRID_RIGHT);
  const top = v128.load32_splat(grid, GRID_TOP);
  const stride = v128.load32_splat(grid, GRID_STRIDE);
  const mask = v128.load32_splat(grid, GRID_MASK);
  const table = i32x4.splat(<i32>grid + GRID_TABLE);
  const rounder = f32x4.splat(ROUNDER);
  for (let row = from; row < to; row += 4) {
    const x = f32x4.mul(inline.always(loadRelative4<T>(xs, row, originX)), scale);
    const y = f32x4.mul(inline.always(loadRelative4<T>(ys, row, originY)), scale);
    const columns = f32x4.add(f32x4.pmin(f32x4.pmax(x, left), right), rounder);
    const rows = f32x4.add(f32x4.pmin(f32x4.pmax(y, bottom), top), rounder);
    const slots = i32x4.add(i32x4.shl(v128.and(i32x4.add(columns, i32x4.mul(rows, stride)), mask), 2), table);
    const low = <u64>i64x2.extract_lane(slots, 0);
    const high = <u64>i64x2.extract_lane(slots, 1);
    const a = load<u32>(<usize>low);
    const b = load<u32>(<usize>(low >> 32));
    const c = load<u32>(<usize>high);
    const d = load<u32>(<usize>(high >> 32));
    store<u32>(out, a);
    store<u32>(out, b, 4);
    store<u32>(out, c, 8);
    store<u32>(out, d, 12);
    store<i32>(out, row, FOUR_ROW);
    out += <usize>((a | b | c | d) != 0) * FOUR_BYTES;
  }
  return out;
}

function within(values: v128, low: v128, high: v128): v128 {
  return v128.and(f32x4.le(low, values), f32x4.le(values, high));
}

/** A bit for each of sixteen coordinates, set if it lies between the f32 at `box` and at `box + 8`. */
function withinBits(a: v128, b: v128, c: v128, d: v128, box: usize): i32 {
  const low = v128.load32_splat(box);
  const high = v128.load32_splat(box, 8);
  return i8x16.bitmask(
    i8x16.narrow_i16x8_s(
      i16x8.narrow_i32x4_s(inline.always(within(a, low, high)), inline.always(within(b, low, high))),
      i16x8.narrow_i32x4_s(inline.always(within(c, low, high)), inline.always(within(d, low, high))),
    ),
  );
}

/** Rounding to f32 never reverses an order, so comparing rounded points with rounded boxes loses none. */
function scanBoxes<T>(grid: usize, xs: usize, ys: usize, from: i32, to: i32, out: usize): usize {
  const boxes: usize = load<u32>(grid, GRID_BOXES);
  const end: usize = load<u32>(grid, GRID_BOXES_END);
  for (let row = from; row < to; row += 16) {
    const x0 = inline.always(load4<T>(xs, row));
    const x1 = inline.always(load4<T>(xs, row + 4));
    const x2 = inline.always(load4<T>(xs, row + 8));
    const x3 = inline.always(load4<T>(xs, row + 12));
    let near = 0;
    let box = boxes;
    do {
      // Neighbouring points mostly lie together, so x alone turns most sixteens away, and predictably.
      const nearInX = inline.always(withinBits(x0, x1, x2, x3, box));
      if (nearInX != 0) {
        const y0 = inline.always(load4<T>(ys, row));
        const y1 = inline.always(load4<T>(ys, row + 4));
        const y2 = inline.always(load4<T>(ys, row + 8));
        const y3 = inline.always(load4<T>(ys, row + 12));
        near |= nearInX & inline.always(withinBits(y0, y1, y2, y3, box + 4));
      }
      box += 16;
    } while (box < end);
    for (; near != 0; near &= near - 1) out = inline.always(lookUp<T>(grid, xs, ys, row + ctz(near), out));
  }
  return out;
}
