/** The demo's shapes, each some blocks of a lattice. */
import { CUBOID_FACES } from '../../geometry/volumes.js';

/** The least x, y, z and the greatest of each block. Blocks that touch share a whole side. */
export type Shape = readonly (readonly number[])[];

/** The blocks between the given planes that `keep` accepts, by their places along x, y and z. */
function lattice(
  xs: readonly number[],
  ys: readonly number[],
  zs: readonly number[],
  keep: (i: number, j: number, k: number) => boolean,
): Shape {
  const blocks = [];
  for (let i = 0; i + 1 < xs.length; i++) {
    for (let j = 0; j + 1 < ys.length; j++) {
      for (let k = 0; k + 1 < zs.length; k++) {
        if (keep(i, j, k)) blocks.push([xs[i], ys[j], zs[k], xs[i + 1], ys[j + 1], zs[k + 1]]);
      }
    }
  }
  return blocks;
}

/** Annotations start just above the road, so that they hold none of it. */
const FLOOR = 0.05;

export const box = (length: number, width: number, height: number): Shape => [
  [-length / 2, -width / 2, FLOOR, length / 2, width / 2, FLOOR + height],
];

/** A body with a cab on it. */
export const PICKUP = lattice(
  [-2.7, -0.4, 1.4, 2.7],
  [-1, 1],
  [FLOOR, 1.1, 1.9],
  (i, _, k) => k === 0 || i === 1,
);

/** Three walls and a roof. */
export const BUS_SHELTER = lattice(
  [-2.2, -2, 2, 2.2],
  [-0.8, -0.6, 0.8],
  [FLOOR, 2.3, 2.5],
  (i, j, k) => i !== 1 || j === 0 || k === 1,
);

/** Two posts and a beam. The traffic beneath it is in its bounding box, but not in it. */
export const GANTRY = lattice(
  [-0.3, 0.3],
  [-11, -10.4, 10.4, 11],
  [FLOOR, 5, 6.2],
  (_, j, k) => j !== 1 || k === 1,
);

/** The shape's outer surface: its distinct corners, and three of their indices for each triangle. */
export function surfaceOf(shape: Shape): { corners: number[][]; triangles: number[][] } {
  const corners = new Map<string, number[]>();
  const sides = new Map<string, string[]>();
  for (const block of shape) {
    const names = Array.from({ length: 8 }, (_, corner) => {
      const place = [0, 1, 2].map((axis) => block[axis + 3 * ((corner >> axis) & 1)]);
      corners.set(place.join(), place);
      return place.join();
    });
    for (let at = 0; at < CUBOID_FACES.length; at += 6) {
      const halves = CUBOID_FACES.slice(at, at + 6).map((corner) => names[corner]);
      const side = [...new Set(halves)].sort().join(' ');
      // A side that two blocks share is inside the shape.
      if (!sides.delete(side)) sides.set(side, halves);
    }
  }
  const order = [...corners.keys()];
  const triangles = [...sides.values()].flatMap((halves) => [halves.slice(0, 3), halves.slice(3)]);
  return {
    corners: [...corners.values()],
    triangles: triangles.map((triangle) => triangle.map((name) => order.indexOf(name))),
  };
}
