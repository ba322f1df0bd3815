/** How much space a volume takes. */
import type { Polygon, Ring } from './polygon.js';
import { encloses } from './ray-cast.js';
import { TRIANGLE_LENGTH } from './surface.js';
import type { Polyhedron, VolumeSet } from './volume-set.js';

/** Stands for the height of a prism with no floor or no roof, so that such prisms compare by their areas. */
const ENDLESS = 1e100;

function ringArea(ring: Ring): number {
  let twice = 0;
  for (let i = 2; i + 3 < ring.length; i += 2) {
    twice +=
      (ring[i] - ring[0]) * (ring[i + 3] - ring[1]) - (ring[i + 2] - ring[0]) * (ring[i + 1] - ring[1]);
  }
  return Math.abs(twice) / 2;
}

const polygonArea = (rings: Polygon): number =>
  rings.reduce((area, ring, i) => area + (i === 0 ? 1 : -1) * ringArea(ring), 0);

/** Faces may be wound either way, so a ray tells whether each is a roof, whose column adds, or a floor. */
function polyhedronSize({ surface, bounds }: Polyhedron): number {
  const { triangles } = surface;
  const step = 1e-9 * (bounds[5] - bounds[2]) + 1e-14 * Math.abs(bounds[2]);
  let size = 0;
  for (let at = 0; at < triangles.length; at += TRIANGLE_LENGTH) {
    const [ax, ay, az, bx, by, bz, cx, cy, cz] = triangles.subarray(at, at + TRIANGLE_LENGTH);
    const z = (az + bz + cz) / 3;
    const column = (Math.abs((bx - ax) * (cy - ay) - (cx - ax) * (by - ay)) / 2) * (z - bounds[2]);
    size += encloses(surface, (ax + bx + cx) / 3, (ay + by + cy) / 3, z - step) ? column : -column;
  }
  return size;
}

/** Rounded to float32, so that equal shapes in different places are equal. */
export function sizeOfVolume(volumes: VolumeSet, row: number): number {
  const polyhedron = volumes.polyhedron(row);
  if (polyhedron) return Math.fround(polyhedronSize(polyhedron));
  const prism = volumes.rows.prism?.(row);
  const { cuboids } = volumes.rows;
  if (!prism) return Math.fround(cuboids[3][row] * cuboids[4][row] * cuboids[5][row]);
  const area = prism.polygons.reduce((sum, polygon) => sum + polygonArea(polygon), 0);
  const height = prism.zmax - prism.zmin;
  return Number.isFinite(height) ? Math.fround(area * height) : Math.fround(area) * ENDLESS;
}
