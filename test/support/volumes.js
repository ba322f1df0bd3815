// Volumes for tests, and answers about them that share no code with src/geometry.

/** Rotates `v` by the quaternion, of any length. */
export function rotate([w, x, y, z], v) {
  const n = Math.hypot(w, x, y, z);
  const [s, u] = [w / n, [x / n, y / n, z / n]];
  const t = cross(u, v).map((value) => 2 * value);
  return cross(u, t).map((value, k) => v[k] + s * t[k] + value);
}

const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const minus = (a, b) => a.map((value, k) => value - b[k]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** A cuboid is [cx, cy, cz, length, width, height, qw, qx, qy, qz]. */
export function cuboidHolds(cuboid, point) {
  const [w, x, y, z] = cuboid.slice(6);
  const local = rotate([w, -x, -y, -z], minus(point, cuboid));
  return local.every((value, k) => Math.abs(value) <= cuboid[3 + k] / 2);
}

export function randomCuboid(random, { centre = [0, 0, 0], spread = 10, size = 4 } = {}) {
  return [
    ...centre.map((value, k) => value + random.between(-1, 1) * (k < 2 ? spread : size / 2)),
    ...[0, 1, 2].map(() => size * random.between(0.2, 1)),
    ...[0, 1, 2, 3].map(() => random.between(-1, 1)),
  ];
}

/** The point at `share` (−1 to 1 inside) of the cuboid's half sizes. */
export function pointOf(cuboid, share) {
  const local = share.map((value, k) => (value * cuboid[3 + k]) / 2);
  return rotate(cuboid.slice(6), local).map((value, k) => value + cuboid[k]);
}

/** The surface of a set of unit cubes, each face with vertices of its own, wound and split at random. */
export function cubesMesh(random, cubes, place = (point) => point) {
  const filled = new Set(cubes.map(String));
  const [vertices, faces] = [[], []];
  for (const cube of cubes) {
    for (let side = 0; side < 6; side++) {
      const [axis, far] = [side >> 1, side & 1];
      if (filled.has(String(cube.with(axis, cube[axis] + 2 * far - 1)))) continue;
      const first = vertices.length / 3;
      for (let corner = 0; corner < 4; corner++) {
        const point = cube.with(axis, cube[axis] + far);
        point[(axis + 1) % 3] += corner === 1 || corner === 2 ? 1 : 0;
        point[(axis + 2) % 3] += corner >> 1;
        vertices.push(...place(point));
      }
      const turn = random.int(4);
      for (const half of [0, 2]) {
        const triangle = [0, 1, 2].map((corner) => first + ((corner + half + turn) % 4));
        faces.push(...(random.chance(0.5) ? triangle : triangle.reverse()));
      }
    }
  }
  return { vertices: Float64Array.from(vertices), faces: Int32Array.from(faces) };
}

/** A cuboid as twelve triangles, its corners passed through `round`. */
export function cuboidMesh(random, cuboid, round = (value) => value) {
  const corner = (point) => point.map((value) => 2 * value - 1);
  return cubesMesh(random, [[0, 0, 0]], (point) => pointOf(cuboid, corner(point)).map(round));
}

/** Exact for zero and for every float64 above 2^-140. */
const integer = (value) => BigInt(value * 2 ** 200);
const volumeOf = (a, b, c) => dot(a, cross(b, c));

function touches(a, b, c) {
  const normal = cross(minus(b, a), minus(c, a));
  const onEdge = (p, q) => cross(p, q).every((value) => value === 0n) && dot(p, q) <= 0n;
  if (normal.every((value) => value === 0n)) return onEdge(a, b) || onEdge(b, c) || onEdge(c, a);
  return dot(normal, a) === 0n && [cross(a, b), cross(b, c), cross(c, a)].every((v) => dot(v, normal) >= 0n);
}

/** Ray casting in whole numbers, along a skew ray that is checked to meet no edge. */
export function exactTest({ vertices, faces }) {
  const corners = Array.from(faces, (vertex) => [0, 1, 2].map((k) => integer(vertices[3 * vertex + k])));
  const ray = [1000003n, 7368787n, 15485863n];
  return (point) => {
    const origin = point.map(integer);
    let crossings = 0;
    for (let i = 0; i < corners.length; i += 3) {
      const [a, b, c] = corners.slice(i, i + 3).map((corner) => minus(corner, origin));
      const height = volumeOf(a, b, c);
      if (height === 0n) {
        if (touches(a, b, c)) return true;
        continue;
      }
      const sides = [volumeOf(ray, a, b), volumeOf(ray, b, c), volumeOf(ray, c, a)];
      if (sides.some((side) => side * height < 0n)) continue;
      if (sides.includes(0n)) throw new Error('The reference ray meets an edge.');
      crossings++;
    }
    return crossings % 2 === 1;
  };
}
