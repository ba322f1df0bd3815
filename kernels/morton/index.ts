// Morton codes, two at a time. The loop may run one element past its arrays' ends.

const LAST_CELL: f64 = 2097151;
const TWO_TO_52: f64 = 4503599627370496;

function spreadBy(bits: v128, shift: i32, mask: i64): v128 {
  return v128.and(v128.or(bits, i64x2.shl(bits, shift)), i64x2.splat(mask));
}

/** The cells that `cellOf` in src/geometry/morton.ts gives, with each bit moved to three times its place. */
function spreadCells(values: usize, origin: f64, cellSize: f64): v128 {
  const exact = f64x2.div(f64x2.sub(v128.load(values), f64x2.splat(origin)), f64x2.splat(cellSize));
  // `pmin` gives its first operand for NaN.
  const clamped = f64x2.pmax(f64x2.splat(0), f64x2.pmin(f64x2.splat(LAST_CELL), exact));
  let bits = v128.and(f64x2.add(f64x2.floor(clamped), f64x2.splat(TWO_TO_52)), i64x2.splat(0x1fffff));
  bits = inline.always(spreadBy(bits, 32, 0x1f00000000ffff));
  bits = inline.always(spreadBy(bits, 16, 0x1f0000ff0000ff));
  bits = inline.always(spreadBy(bits, 8, 0x100f00f00f00f00f));
  bits = inline.always(spreadBy(bits, 4, 0x10c30c30c30c30c3));
  return inline.always(spreadBy(bits, 2, 0x1249249249249249));
}

export function encode(
  count: usize,
  xs: usize,
  ys: usize,
  zs: usize,
  x0: f64,
  y0: f64,
  z0: f64,
  cellSize: f64,
  codes: usize,
): void {
  for (let at: usize = 0; at < count << 3; at += 16) {
    const x = inline.always(spreadCells(xs + at, x0, cellSize));
    const y = inline.always(spreadCells(ys + at, y0, cellSize));
    const z = inline.always(spreadCells(zs + at, z0, cellSize));
    v128.store(codes + at, v128.or(x, v128.or(i64x2.shl(y, 1), i64x2.shl(z, 2))));
  }
}
