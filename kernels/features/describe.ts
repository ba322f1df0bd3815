// From moments to features. Their order is that of ALL_FEATURE_NAMES in src/geometry/feature-names.ts.
import { large, middle, normalX, normalY, normalZ, small, solve } from './eigen';
import { COUNT, HIGHEST, LOWEST, MOMENT_BYTES, RADIUS, X_Y, XX_YY, XY, XZ_YZ, Z, ZZ } from './moments';

const EIGEN_SUM: usize = 0;
const OMNIVARIANCE: usize = 8;
const EIGENENTROPY: usize = 16;
const ANISOTROPY: usize = 24;
const SALIENCY_LINE: usize = 32;
const SALIENCY_SURFACE: usize = 40;
const SALIENCY_POINT: usize = 48;
const LINEARITY: usize = 56;
const PLANARITY: usize = 64;
const SCATTERING: usize = 72;
const CURVATURE: usize = 80;
const VERTICALITY: usize = 88;
const NORMAL_X: usize = 96;
const NORMAL_Y: usize = 104;
const NORMAL_Z: usize = 112;
/** This and the rest are defined for every neighbourhood. */
const HEIGHT_RANGE: usize = 120;
const HEIGHT_STD: usize = 128;
const DENSITY: usize = 136;
const NEIGHBORS: usize = 144;
const ABOVE_LOWEST: usize = 152;
const BELOW_HIGHEST: usize = 160;
const ABOVE_MEAN: usize = 168;
const SCALE: usize = 176;
const FEATURE_BYTES: usize = 184;

const OPTIMAL = 1;
const AVERAGED = 2;

/** Of the mean squared distance: an eigenvalue below this is rounding, and counts as 0. */
const NOISE: f64 = 1e-13;
/** A normal with less z than this is level, and points to +x or else +y. */
const LEVEL: f64 = 1e-7;
/** A larger scale must have less entropy by this much, so that rounding does not choose. */
const ENTROPY_TIE: f64 = 1e-7;

/** −e ln e. `Math.log` has a table, which a kernel may not, so this sums the series of artanh. */
function entropyOf(share: f64): f64 {
  if (share <= 0) return 0;
  const exponent = (reinterpret<i64>(share) - reinterpret<i64>(Math.SQRT1_2)) >> 52;
  const mantissa = reinterpret<f64>(reinterpret<i64>(share) - (exponent << 52));
  const s = (mantissa - 1) / (mantissa + 1);
  const t = s * s;
  const tt = t * t;
  const even = 1 + tt * (1.0 / 5 + tt * (1.0 / 9 + tt * (1.0 / 13 + tt * (1.0 / 17))));
  const odd = 1.0 / 3 + tt * (1.0 / 7 + tt * (1.0 / 11 + tt * (1.0 / 15 + tt * (1.0 / 19))));
  return 0 - share * (f64(exponent) * Math.LN2 + 2 * s * (even + t * odd));
}

function describeOne(moments: usize, wanted: i32, out: usize): void {
  const count = load<f64>(moments, COUNT);
  const radius = load<f64>(moments, RADIUS);
  const share = 1 / count;
  const x = load<f64>(moments, X_Y) * share;
  const y = load<f64>(moments, X_Y + 8) * share;
  const z = load<f64>(moments, Z) * share;
  const xx = load<f64>(moments, XX_YY) * share;
  const yy = load<f64>(moments, XX_YY + 8) * share;
  const zz = load<f64>(moments, ZZ) * share;
  const height = max(zz - z * z, 0);
  const range = load<f64>(moments, HIGHEST) - load<f64>(moments, LOWEST);
  store<f64>(out, range, HEIGHT_RANGE);
  store<f64>(out, range > 0 ? sqrt(height) : 0, HEIGHT_STD);
  store<f64>(out, radius > 0 ? count / ((4.0 / 3) * Math.PI * radius * radius * radius) : NaN, DENSITY);
  store<f64>(out, count, NEIGHBORS);
  store<f64>(out, 0 - load<f64>(moments, LOWEST), ABOVE_LOWEST);
  store<f64>(out, load<f64>(moments, HIGHEST), BELOW_HIGHEST);
  store<f64>(out, 0 - z, ABOVE_MEAN);

  const noise = NOISE * (xx + yy + zz);
  if (count >= 3) {
    const xy = load<f64>(moments, XY) * share - x * y;
    const xz = load<f64>(moments, XZ_YZ) * share - x * z;
    const yz = load<f64>(moments, XZ_YZ + 8) * share - y * z;
    solve(xx - x * x, yy - y * y, height, xy, xz, yz, noise);
  }
  if (count < 3 || large <= noise) {
    for (let at: usize = 0; at < HEIGHT_RANGE; at += 8) store<f64>(out + at, NaN);
    return;
  }
  const first = large;
  const second = middle > noise ? middle : 0.0;
  const third = small > noise ? small : 0.0;
  const sum = first + second + third;
  store<f64>(out, sum, EIGEN_SUM);
  if (wanted & (1 << i32(OMNIVARIANCE >> 3)))
    store<f64>(out, Math.cbrt(first * second * third), OMNIVARIANCE);
  if (wanted & (1 << i32(EIGENENTROPY >> 3))) {
    store<f64>(out, entropyOf(first / sum) + entropyOf(second / sum) + entropyOf(third / sum), EIGENENTROPY);
  }
  store<f64>(out, (first - third) / first, ANISOTROPY);
  store<f64>(out, (first - second) / sum, SALIENCY_LINE);
  store<f64>(out, (2 * (second - third)) / sum, SALIENCY_SURFACE);
  store<f64>(out, 3 * (third / sum), SALIENCY_POINT);
  store<f64>(out, (first - second) / first, LINEARITY);
  store<f64>(out, (second - third) / first, PLANARITY);
  store<f64>(out, third / first, SCATTERING);
  store<f64>(out, third / sum, CURVATURE);

  const up = min(abs(normalZ), 1);
  const sign = copysign(1.0, up > LEVEL ? normalZ : abs(normalX) > LEVEL ? normalX : normalY);
  store<f64>(out, 1 - up, VERTICALITY);
  // Adding 0 turns −0 into 0.
  store<f64>(out, sign * normalX + 0, NORMAL_X);
  store<f64>(out, sign * normalY + 0, NORMAL_Y);
  store<f64>(out, up, NORMAL_Z);
}

/** The features of the scale of least entropy, or of the largest if none has a shape. */
function optimal(features: usize, end: usize): usize {
  let best = end - FEATURE_BYTES;
  let least: f64 = Infinity;
  for (let at = features; at < end; at += FEATURE_BYTES) {
    const entropy = load<f64>(at, EIGENENTROPY);
    if (!(entropy < least - ENTROPY_TIE)) continue;
    least = entropy;
    best = at;
  }
  return best;
}

/** The mean of one feature over the scales at which it is defined. */
function averaged(feature: usize, end: usize): f64 {
  let sum: f64 = 0;
  let count: f64 = 0;
  for (let at = feature; at < end; at += FEATURE_BYTES) {
    const value = load<f64>(at);
    if (isNaN(value)) continue;
    sum += value;
    count++;
  }
  return count > 0 ? sum / count : NaN;
}

/**
 * Writes a row of `width` values for each of `count` points, which have a record of moments for each of the
 * `scales` sizes. `slots` numbers the values among the features of all scales; `wanted` has a bit for each feature.
 */
export function describe(
  moments: usize,
  count: i32,
  sizes: usize,
  scales: i32,
  combine: i32,
  wanted: i32,
  slots: usize,
  width: i32,
  features: usize,
  out: usize,
): void {
  const end = features + usize(scales) * FEATURE_BYTES;
  if (combine == OPTIMAL) wanted |= 1 << i32(EIGENENTROPY >> 3);
  for (let at = features; at < end; at += FEATURE_BYTES, sizes += 8) store<f64>(at, load<f64>(sizes), SCALE);
  for (let point = 0; point < count; point++) {
    for (let at = features; at < end; at += FEATURE_BYTES, moments += MOMENT_BYTES)
      describeOne(moments, wanted, at);
    const chosen = combine == OPTIMAL ? optimal(features, end) : features;
    for (let i = 0; i < width; i++, out += 8) {
      const feature = chosen + (usize(load<i32>(slots + (usize(i) << 2))) << 3);
      store<f64>(out, combine == AVERAGED ? averaged(feature, end) : load<f64>(feature));
    }
  }
}
