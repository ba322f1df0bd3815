/** Exact overlaps of cuboids of any rotation. The arguments are frames, as `writeFrame` makes them. */
import { FRAME_HALF, FRAME_LENGTH } from './cuboid.js';

/** Where a frame keeps the x, y and z of each of its axes. */
const AXES = [
  [3, 5, 7],
  [4, 6, 8],
  [9, 10, 11],
];
/** An overlap under this share of the smaller shape is what rounding leaves of shapes that do not meet. */
const NOISE = 1e-13;

/** A convex polygon in space, which can be cut by planes. */
class Polygon {
  /** x, y and z of each corner. A cut adds one corner at most, or a few where rounding bends a side. */
  corners = new Float64Array(3 * 64);
  size = 0;
  private spare = new Float64Array(3 * 64);

  add(x: number, y: number, z: number): void {
    const at = 3 * this.size++;
    this.corners[at] = x;
    this.corners[at + 1] = y;
    this.corners[at + 2] = z;
  }

  /** Keeps the part where nx·x + ny·y + nz·z ≤ limit. */
  cut(nx: number, ny: number, nz: number, limit: number): void {
    const { corners: old, size } = this;
    if (size === 0) return;
    this.corners = this.spare;
    this.spare = old;
    this.size = 0;
    let p = 3 * (size - 1);
    let before = nx * old[p] + ny * old[p + 1] + nz * old[p + 2] - limit;
    for (let q = 0; q < 3 * size; p = q, q += 3) {
      const beyond = nx * old[q] + ny * old[q + 1] + nz * old[q + 2] - limit;
      if ((before < 0 && beyond > 0) || (before > 0 && beyond < 0)) {
        const t = before / (before - beyond);
        this.add(
          old[p] + t * (old[q] - old[p]),
          old[p + 1] + t * (old[q + 1] - old[p + 1]),
          old[p + 2] + t * (old[q + 2] - old[p + 2]),
        );
      }
      if (beyond <= 0) this.add(old[q], old[q + 1], old[q + 2]);
      before = beyond;
    }
  }

  /** The signed volume between the polygon and the plane z = floor. */
  volumeAbove(floor: number): number {
    const c = this.corners;
    let sum = 0;
    for (let p = 3, q = 6; q < 3 * this.size; p = q, q += 3) {
      const twiceArea = (c[p] - c[0]) * (c[q + 1] - c[1]) - (c[q] - c[0]) * (c[p + 1] - c[1]);
      sum += twiceArea * ((c[2] + c[p + 2] + c[q + 2]) / 3 - floor);
    }
    return sum / 2;
  }

  /** The area of a polygon that lies in z = 0 and runs counter-clockwise. */
  get area(): number {
    return this.volumeAbove(-1);
  }
}

const polygon = new Polygon();
const outline = new Polygon();
/** The second cuboid in the axes of the first: its centre, and its three half edges. */
const moved = new Float64Array(12);

const isUpright = (frame: Float64Array): boolean => frame[9] === 0 && frame[10] === 0;
const volumeOf = (frame: Float64Array): number => 8 * frame[12] * frame[13] * frame[14];

function areEqual(a: Float64Array, b: Float64Array): boolean {
  for (let i = 0; i < FRAME_LENGTH; i++) if (a[i] !== b[i]) return false;
  return true;
}

function ratio(shared: number, a: number, b: number): number {
  const least = Math.min(a, b);
  const overlap = shared > NOISE * least ? Math.min(shared, least) : 0;
  return overlap / (a + b - overlap);
}

function moveInto(a: Float64Array, b: Float64Array): void {
  for (let k = 0; k < 3; k++) {
    const x = a[AXES[k][0]];
    const y = a[AXES[k][1]];
    const z = a[AXES[k][2]];
    moved[k] = (b[0] - a[0]) * x + (b[1] - a[1]) * y + (b[2] - a[2]) * z;
    for (let edge = 0; edge < 3; edge++) {
      const axis = AXES[edge];
      moved[3 + 3 * edge + k] = (b[axis[0]] * x + b[axis[1]] * y + b[axis[2]] * z) * b[FRAME_HALF + edge];
    }
  }
}

/** Makes `polygon` a face of the moved cuboid, counter-clockwise from outside, cut to the column over `a`. */
function cutFace(a: Float64Array, axis: number, side: number): void {
  const n = 3 + 3 * axis;
  const u = 3 + 3 * ((axis + 1) % 3);
  const v = 3 + 3 * ((axis + 2) % 3);
  polygon.size = 0;
  for (let corner = 0; corner < 4; corner++) {
    const su = corner === 1 || corner === 2 ? 1 : -1;
    const sv = corner < 2 ? -side : side;
    polygon.add(
      moved[0] + side * moved[n] + su * moved[u] + sv * moved[v],
      moved[1] + side * moved[n + 1] + su * moved[u + 1] + sv * moved[v + 1],
      moved[2] + side * moved[n + 2] + su * moved[u + 2] + sv * moved[v + 2],
    );
  }
  polygon.cut(1, 0, 0, a[12]);
  polygon.cut(-1, 0, 0, a[12]);
  polygon.cut(0, 1, 0, a[13]);
  polygon.cut(0, -1, 0, a[13]);
}

/**
 * By the divergence theorem, the shared volume is the sum over b's faces of the signed volume of `a` that lies
 * under each. No faces are built where the surfaces cross, so faces in one plane are no special case.
 */
function sharedVolume(a: Float64Array, b: Float64Array): number {
  moveInto(a, b);
  let sum = 0;
  // The sides of a box that stands as `a` does have nothing under them.
  for (let axis = isUpright(a) && isUpright(b) ? 2 : 0; axis < 3; axis++) {
    for (let side = -1; side <= 1; side += 2) {
      cutFace(a, axis, side);
      polygon.cut(0, 0, -1, a[14]);
      sum += polygon.volumeAbove(-a[14]);
      polygon.cut(0, 0, -1, -a[14]);
      sum -= polygon.volumeAbove(a[14]);
    }
  }
  return sum;
}

/** No point of the cuboid is farther than this from its centre. */
export const reachOf = (frame: Float64Array): number =>
  Math.sqrt(frame[12] * frame[12] + frame[13] * frame[13] + frame[14] * frame[14]);

const areApart = (a: Float64Array, b: Float64Array): boolean =>
  (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 > (reachOf(a) + reachOf(b)) ** 2;

/** Shared volume over united volume. It is 1 for equal cuboids, and NaN for others if neither has a volume. */
export function cuboidIou(a: Float64Array, b: Float64Array): number {
  if (areEqual(a, b)) return 1;
  return ratio(areApart(a, b) ? 0 : sharedVolume(a, b), volumeOf(a), volumeOf(b));
}

const edges = new Float64Array(6);

function orderEdges(p: number, q: number): void {
  if (edges[p] * edges[q + 1] >= edges[q] * edges[p + 1]) return;
  const x = edges[p];
  const y = edges[p + 1];
  edges[p] = edges[q];
  edges[p + 1] = edges[q + 1];
  edges[q] = x;
  edges[q + 1] = y;
}

/** A cuboid's shadow, about `origin`: its edges seen from above, laid end to end by their angle, and back. */
function writeShadow(frame: Float64Array, origin: Float64Array, shadow: Polygon): void {
  let x = frame[0] - origin[0];
  let y = frame[1] - origin[1];
  let end = 0;
  for (let axis = 0; axis < 3; axis++) {
    const dx = frame[AXES[axis][0]] * frame[FRAME_HALF + axis];
    const dy = frame[AXES[axis][1]] * frame[FRAME_HALF + axis];
    // So short a side has no direction to cut by.
    if (Math.abs(dx) + Math.abs(dy) <= 1e-12 * reachOf(frame)) continue;
    const sign = dy > 0 || (dy === 0 && dx > 0) ? 1 : -1;
    x -= edges[end++] = sign * dx;
    y -= edges[end++] = sign * dy;
  }
  for (let p = 0; p < end; p += 2) for (let q = p + 2; q < end; q += 2) orderEdges(p, q);
  shadow.size = 0;
  for (let step = 2; step >= -2; step -= 4) {
    for (let p = 0; p < end; p += 2) shadow.add((x += step * edges[p]), (y += step * edges[p + 1]), 0);
  }
}

/** As `cuboidIou`, for the cuboids' outlines seen from above. */
export function birdsEyeIou(a: Float64Array, b: Float64Array): number {
  if (areEqual(a, b)) return 1;
  writeShadow(b, a, polygon);
  writeShadow(a, a, outline);
  const areaOfA = outline.area;
  const areaOfB = polygon.area;
  if (areApart(a, b)) return ratio(0, areaOfA, areaOfB);
  // `edges` still holds the sides of the outline, which has its centre at the origin.
  for (let p = 0; p < outline.size; p += 2) {
    const nx = edges[p + 1];
    const ny = -edges[p];
    const limit = nx * outline.corners[(3 * p) / 2] + ny * outline.corners[(3 * p) / 2 + 1];
    polygon.cut(nx, ny, 0, limit);
    polygon.cut(-nx, -ny, 0, limit);
  }
  return ratio(polygon.area, areaOfA, areaOfB);
}
