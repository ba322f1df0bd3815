// Cuboids to records and bounds. It rounds exactly as `writeFrame` in src/geometry/cuboid.ts does.
import {
  BOUNDS_BYTES,
  RECORD_BYTES,
  RECORD_CENTRE,
  RECORD_HALF,
  RECORD_MESH,
  RECORD_ROUGH,
  RECORD_UV,
  RECORD_W,
} from './layout';

const LARGEST_COORDINATE: f64 = 1e100;
const ROUNDING: f64 = 1.0 / 17592186044416; // 2^-44

/** The record holds cx, cy, cz, length, width, height, qw, qx, qy and qz, and is given their frame. */
function writeFrame(record: usize): bool {
  const length = load<f64>(record, 24);
  const width = load<f64>(record, 32);
  const height = load<f64>(record, 40);
  let w = load<f64>(record, 48);
  let x = load<f64>(record, 56);
  let y = load<f64>(record, 64);
  let z = load<f64>(record, 72);
  const reach = abs(load<f64>(record)) + abs(load<f64>(record, 8)) + abs(load<f64>(record, 16));
  const turn = abs(w) + abs(x) + abs(y) + abs(z);
  const fits = reach + length + width + height <= LARGEST_COORDINATE;
  if (!(length >= 0 && width >= 0 && height >= 0 && fits && turn > 0 && turn < Infinity)) return false;

  const largest = max(max(abs(w), abs(x)), max(abs(y), abs(z)));
  w /= largest;
  x /= largest;
  y /= largest;
  z /= largest;
  const norm = w * w + z * z + (x * x + y * y);
  store<f64>(record, (w * w + x * x - (y * y + z * z)) / norm, RECORD_UV);
  store<f64>(record, (2 * (x * y - w * z)) / norm, RECORD_UV + 8);
  store<f64>(record, (2 * (x * y + w * z)) / norm, RECORD_UV + 16);
  store<f64>(record, (w * w + y * y - (x * x + z * z)) / norm, RECORD_UV + 24);
  store<f64>(record, (2 * (x * z - w * y)) / norm, RECORD_UV + 32);
  store<f64>(record, (2 * (y * z + w * x)) / norm, RECORD_UV + 40);
  store<f64>(record, (2 * (x * z + w * y)) / norm, RECORD_W);
  store<f64>(record, (2 * (y * z - w * x)) / norm, RECORD_W + 8);
  store<f64>(record, (w * w + z * z - (x * x + y * y)) / norm, RECORD_W + 16);
  store<f64>(record, length / 2, RECORD_HALF);
  store<f64>(record, width / 2, RECORD_HALF + 8);
  store<f64>(record, height / 2, RECORD_HALF + 16);
  return true;
}

/** As `writeFrameBounds`. */
function writeBounds(record: usize, bounds: usize): void {
  const hu = load<f64>(record, RECORD_HALF);
  const hv = load<f64>(record, RECORD_HALF + 8);
  const hw = load<f64>(record, RECORD_HALF + 16);
  const padding = (hu + hv + hw) * ROUNDING + 1e-300;
  for (let at: usize = 0; at < 24; at += 8) {
    const reach =
      abs(load<f64>(record + 2 * at, RECORD_UV)) * hu +
      abs(load<f64>(record + 2 * at, RECORD_UV + 8)) * hv +
      abs(load<f64>(record + at, RECORD_W)) * hw +
      padding;
    const centre = load<f64>(record + at, RECORD_CENTRE);
    store<f64>(bounds + at, centre - reach);
    store<f64>(bounds + at, centre + reach, 24);
  }
}

function writeRoughAxis(to: usize, axis: usize, step: usize, half: usize): void {
  for (let k: usize = 0; k < 3; k++) store<f32>(to + 4 * k, <f32>load<f64>(axis + k * step));
  store<f32>(to, <f32>load<f64>(half), 12);
}

function writeRoughFrame(record: usize): void {
  const rough = record + RECORD_ROUGH;
  // Near a face, projecting in f32 errs by under 2^-20 of the half sizes, and by what the centre lost.
  let error: f64 = 1e-30;
  for (let k: usize = 0; k < 3; k++) {
    const centre = load<f64>(record + 8 * k, RECORD_CENTRE);
    store<f32>(rough + 4 * k, <f32>centre);
    error += 2 * abs(centre - <f64>(<f32>centre)) + load<f64>(record + 8 * k, RECORD_HALF) / 524288;
  }
  store<f32>(rough, <f32>error, 12);
  writeRoughAxis(rough + 16, record + RECORD_UV, 16, record + RECORD_HALF);
  writeRoughAxis(rough + 32, record + RECORD_UV + 8, 16, record + RECORD_HALF + 8);
  writeRoughAxis(rough + 48, record + RECORD_W, 8, record + RECORD_HALF + 16);
}

/** Completes the records that have no mesh. Returns the first that is no valid cuboid, or −1. */
export function prepareCuboids(records: usize, bounds: usize, count: i32): i32 {
  for (let volume = 0; volume < count; volume++) {
    const record = records + <usize>volume * RECORD_BYTES;
    if (load<u32>(record, RECORD_MESH) != 0) continue;
    if (!writeFrame(record)) return volume;
    writeRoughFrame(record);
    writeBounds(record, bounds + <usize>volume * BOUNDS_BYTES);
  }
  return -1;
}
