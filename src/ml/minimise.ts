/** L-BFGS (Nocedal and Wright, algorithm 7.4), with steps halved until the value falls enough. */

export interface Slope {
  readonly value: number;
  readonly gradient: Float64Array;
}

const REMEMBERED_STEPS = 20;
const TOLERANCE = 1e-4;

const dot = (a: Float64Array, b: Float64Array): number => a.reduce((sum, value, i) => sum + value * b[i], 0);
const plus = (a: Float64Array, factor: number, b: Float64Array): Float64Array =>
  a.map((value, i) => value + factor * b[i]);

/** The gradient times the inverse of the Hessian, as the past steps and their changes of the gradient show that. */
function curved(
  gradient: Float64Array,
  past: readonly { step: Float64Array; change: Float64Array }[],
): Float64Array {
  let direction = gradient;
  const factors = past.toReversed().map(({ step, change }) => {
    const factor = dot(step, direction) / dot(step, change);
    direction = plus(direction, -factor, change);
    return factor;
  });
  const last = past.at(-1);
  const scale = last ? dot(last.step, last.change) / dot(last.change, last.change) : 1;
  direction = direction.map((value) => value * scale);
  for (const { step, change } of past)
    direction = plus(direction, factors.pop()! - dot(change, direction) / dot(step, change), step);
  return direction;
}

/** For a smooth convex function. It has settled when no part of the gradient exceeds the tolerance. */
export async function minimise(
  slopeAt: (point: Float64Array) => Promise<Slope>,
  start: Float64Array,
  iterations: number,
): Promise<{ point: Float64Array; hasSettled: boolean }> {
  const past: { step: Float64Array; change: Float64Array }[] = [];
  let point = start;
  let slope = await slopeAt(point);
  const hasSettled = (): boolean => slope.gradient.every((part) => Math.abs(part) <= TOLERANCE);
  for (let iteration = 0; iteration < iterations && !hasSettled(); iteration++) {
    const direction = curved(slope.gradient, past);
    const promised = dot(direction, slope.gradient);
    for (let length = 1; ; length /= 2) {
      // No step helps: what is left is rounding.
      if (length < 2 ** -30) return { point, hasSettled: true };
      const next = plus(point, -length, direction);
      const there = await slopeAt(next);
      if (!(there.value <= slope.value - 1e-4 * length * promised)) continue;
      const [step, change] = [plus(next, -1, point), plus(there.gradient, -1, slope.gradient)];
      if (dot(step, change) > 0 && past.push({ step, change }) > REMEMBERED_STEPS) past.shift();
      [point, slope] = [next, there];
      break;
    }
  }
  return { point, hasSettled: hasSettled() };
}
