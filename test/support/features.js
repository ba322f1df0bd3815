// Features by their definitions: every pair of points, a two-pass covariance, and Jacobi's rotations.

const AXES = ['x', 'y', 'z'];
const sum = (values) => values.reduce((total, value) => total + value, 0);

export const hasPosition = (point) =>
  AXES.every((axis) => point[axis] !== null && Math.abs(point[axis]) <= 1e9);

/** Pairs of a value and its vector, the greatest first. */
function eigen(a) {
  const v = [0, 1, 2].map((i) => [0, 1, 2].map((j) => Number(i === j)));
  for (let turn = 0; turn < 24; turn++) {
    const [p, q] = [
      [0, 1],
      [0, 2],
      [1, 2],
    ][turn % 3];
    if (a[p][q] === 0) continue;
    const angle = Math.atan((2 * a[p][q]) / (a[q][q] - a[p][p])) / 2;
    const [c, s] = [Math.cos(angle), Math.sin(angle)];
    for (const row of [...a, ...v]) [row[p], row[q]] = [c * row[p] - s * row[q], s * row[p] + c * row[q]];
    for (const j of [0, 1, 2]) [a[p][j], a[q][j]] = [c * a[p][j] - s * a[q][j], s * a[p][j] + c * a[q][j]];
  }
  return [0, 1, 2].map((i) => [a[i][i], v.map((row) => row[i])]).sort(([x], [y]) => y - x);
}

/** Features that rounding decides are left out. */
export function describe(offsets, radius) {
  const n = offsets.length;
  const mean = [0, 1, 2].map((i) => sum(offsets.map((d) => d[i])) / n);
  const covariance = [0, 1, 2].map((i) =>
    [0, 1, 2].map((j) => sum(offsets.map((d) => (d[i] - mean[i]) * (d[j] - mean[j]))) / n),
  );
  const heights = offsets.map((d) => d[2]);
  const always = {
    z_range: Math.max(...heights) - Math.min(...heights),
    z_std: Math.sqrt(covariance[2][2]),
    density: radius > 0 ? n / ((4 / 3) * Math.PI * radius ** 3) : null,
    neighbors: n,
    z_above_lowest: -Math.min(...heights),
    z_below_highest: Math.max(...heights),
    z_above_mean: -mean[2],
  };
  const pairs = eigen(covariance);
  const [a, b, c] = pairs.map(([value]) => (value > 1e-13 * pairs[0][0] ? value : 0));
  const total = a + b + c;
  const [x, y, z] = pairs[2][1].map((part) => (pairs[2][1][2] < 0 ? -part : part));
  const hasNormal = b - c > 1e-6 * a;
  const shape = {
    eigen_sum: total,
    omnivariance: Math.cbrt(a * b * c),
    eigenentropy: -sum([a, b, c].map((value) => value && (value / total) * Math.log(value / total))),
    anisotropy: (a - c) / a,
    saliency_line: (a - b) / total,
    saliency_surface: (2 * (b - c)) / total,
    saliency_point: (3 * c) / total,
    linearity: (a - b) / a,
    planarity: (b - c) / a,
    scattering: c / a,
    curvature: c / total,
    ...(hasNormal && { verticality: 1 - z, normal_z: z }),
    ...(hasNormal && z > 1e-5 && { normal_x: x, normal_y: y }),
  };
  if (n >= 3 && total > 0) return { ...shape, ...always };
  const names = [...Object.keys(shape), 'verticality', 'normal_x', 'normal_y', 'normal_z'];
  return { ...Object.fromEntries(names.map((name) => [name, null])), ...always };
}

const DISTANCES = {
  sphere: (d) => Math.hypot(...d),
  cube: (d) => Math.max(...d.map(Math.abs)),
  cylinder: (d) => Math.hypot(d[0], d[1]),
};

const offsetsFrom = (query, points) => points.map((p) => [p.x - query.x, p.y - query.y, p.z - query.z]);

export const featuresWithin = (query, points, radius, shape = 'sphere') =>
  describe(
    offsetsFrom(query, points).filter((d) => DISTANCES[shape](d) <= radius + 1e-8),
    radius,
  );

/** Of equally near points, those of less x, then y, then z come first. */
export function featuresOfNearest(query, points, k) {
  const square = (d) => d[0] ** 2 + d[1] ** 2 + d[2] ** 2;
  const nearest = offsetsFrom(query, points)
    .sort((a, b) => square(a) - square(b) || a[0] - b[0] || a[1] - b[1] || a[2] - b[2])
    .slice(0, k);
  return describe(nearest, Math.sqrt(square(nearest.at(-1))));
}

export function centroids(points, side) {
  const least = AXES.map((axis) => Math.min(...points.map((point) => point[axis])));
  const voxels = new Map();
  for (const point of points) {
    const key = AXES.map((axis, i) => Math.floor((point[axis] - least[i] + 1e-8) / side)).join();
    voxels.set(key, [...(voxels.get(key) ?? []), point]);
  }
  return [...voxels.values()].map((members) =>
    Object.fromEntries(AXES.map((axis) => [axis, sum(members.map((point) => point[axis])) / members.length])),
  );
}

/** The first few values of `expected`, a list of rows, that `rows` do not have within `tolerance`. */
export function differences(rows, expected, tolerance) {
  if (rows.length !== expected.length) return [`${rows.length} rows for ${expected.length}`];
  const isNear = (a, b) =>
    Object.is(a, b) ||
    (typeof a === 'number' &&
      typeof b === 'number' &&
      Math.abs(a - b) <= tolerance * Math.max(1, Math.abs(b)));
  return expected
    .flatMap((row, i) =>
      Object.keys(row)
        .filter((name) => !isNear(rows[i][name], row[name]))
        .map((name) => `row ${i}, ${name}: ${rows[i][name]} for ${row[name]}`),
    )
    .slice(0, 5);
}
