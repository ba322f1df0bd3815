// Answers about motion that share no code with src/: the textbook's slerp, and rotation by cross products.
import { rotate } from './volumes.js';

const unit = (q) => q.map((value) => value / Math.hypot(...q));

export function slerp(from, to, share) {
  const [a, given] = [unit(from), unit(to)];
  const b = a.reduce((sum, value, k) => sum + value * given[k], 0) < 0 ? given.map((value) => -value) : given;
  const angle = 2 * Math.asin(Math.hypot(...a.map((value, k) => value - b[k])) / 2);
  if (angle < 1e-12) return a;
  return a.map(
    (value, k) => (Math.sin((1 - share) * angle) * value + Math.sin(share * angle) * b[k]) / Math.sin(angle),
  );
}

/** Of two cuboids or two poses, which both end in their quaternion. */
export function between(from, to, share) {
  const linear = from.slice(0, -4).map((value, k) => value + share * (to[k] - value));
  return [...linear, ...slerp(from.slice(-4), to.slice(-4), share)];
}

/** A pose is [tx, ty, tz, qw, qx, qy, qz]. */
export const moved = (pose, point) => rotate(pose.slice(3), point).map((value, k) => value + pose[k]);

export const randomPose = (random, reach = 100) => [
  ...[0, 1, 2].map(() => random.between(-reach, reach)),
  ...[0, 1, 2, 3].map(() => random.between(-1, 1)),
];

export const POSE_FIELDS = ['tx', 'ty', 'tz', 'qw', 'qx', 'qy', 'qz'];
export const CUBOID_FIELDS = ['cx', 'cy', 'cz', 'length', 'width', 'height', 'qw', 'qx', 'qy', 'qz'];
export const named = (names, values) => Object.fromEntries(names.map((name, k) => [name, values[k]]));
export const times = (length, make) => Array.from({ length }, (_, i) => make(i));
