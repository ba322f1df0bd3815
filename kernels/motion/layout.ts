// The record of a cuboid in motion, by byte offset. Vectors are four f32, of which the last is unused.
export const MOTION_BYTES = 272;
export const CENTRE = 0; // three f64, at the start of the motion
export const FROM_TIME = 24; // i64 or f64
export const TO_TIME = 32;
export const RATE = 40; // f64: the share of the motion in a unit of time
export const FIRST = 48; // i64: the times between which the volume holds
export const LAST = 56;
export const TRAVEL = 64;
export const HALF = 80;
export const GROWTH = 96;
export const ANGLE = 112; // f32
export const ERROR = 116; // f32: a bound on the error of the test
// Three matrices of three columns. After a turn by a, A + sin(a) B + (1 - cos(a)) C gives a point's place
// along the cuboid's axes (Rodrigues' formula).
export const MATRIX_A = 128;
export const MATRIX_B = 176;
export const MATRIX_C = 224;

/** Turns the bits of an f64 into an i64 of the same order, and back. */
export function flipNegative(bits: i64): i64 {
  return bits ^ ((bits >> 63) >>> 1);
}

export function int32At(array: usize, index: i32): i32 {
  return load<i32>(array + ((<usize>index) << 2));
}

export function setInt32(array: usize, index: i32, value: i32): void {
  store<i32>(array + ((<usize>index) << 2), value);
}

export function timeAt(array: usize, index: i32): i64 {
  return load<i64>(array + ((<usize>index) << 3));
}
