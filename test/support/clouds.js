// Awkward point clouds, and their neighbours by brute force.

const SHAPES = {
  even: (random) => [0, 1, 2].map(() => random.between(-5, 5)),
  // Ties everywhere, and points on the cuts between partitions.
  lattice: (random) => [0, 1, 2].map(() => random.int(6) - 2),
  flat: (random) => [650_000 + random.int(900) / 100, 6_860_000 + random.int(900) / 100, 7],
  line: (random) => [1, random.int(40), 1],
  spots: (random) => (random.chance(0.8) ? [1, 1, 1] : [random.int(3), 1, 1]),
  crowded: (random) =>
    [0, 1, 2].map(
      (
        (side) => () =>
          random.between(0, side)
      )(random.chance(0.95) ? 1 : 1000),
    ),
  // Each cut of a tree parts only a few points from the rest.
  steep: (random) => [2 ** -random.int(300), 0, 0],
  damaged: (random) =>
    [0, 1, 2].map(() =>
      random.chance(0.04) ? random.pick([NaN, null, Infinity, -Infinity, 1e9, -1e30, 1e200]) : random.int(9),
    ),
};

export const SHAPE_NAMES = Object.keys(SHAPES);
export const CLOUD_SCHEMA = { id: 'int32', x: 'float64', y: 'float64', z: 'float64', tag: 'string' };

export function cloud(random, shape, count) {
  return Array.from({ length: count }, (_, id) => {
    const [x, y, z] = SHAPES[shape](random);
    return { id, x, y, z, tag: id % 5 === 0 ? null : `p${id}` };
  });
}

export const isPlaced = ({ x, y, z }) => [x, y, z].every(Number.isFinite);

/** All the points that have a position, nearest first, and the earlier of equally near ones. */
export function byDistance(query, points) {
  if (!isPlaced(query)) return [];
  return points
    .filter(isPlaced)
    .map((point) => {
      const [dx, dy, dz] = [point.x - query.x, point.y - query.y, point.z - query.z];
      return { point, square: dx * dx + dy * dy + dz * dz };
    })
    .sort((a, b) => (a.square === b.square ? a.point.id - b.point.id : a.square - b.square))
    .map(({ point, square }) => ({ point, distance: Math.sqrt(square) }));
}

/** The rows in their order, in a few partitions. */
export function frameOf(pf, rows) {
  const third = Math.ceil(rows.length / 3);
  return [0, 1, 2]
    .map((part) => pf.createDataFrame(rows.slice(part * third, (part + 1) * third), CLOUD_SCHEMA))
    .reduce((all, part) => all.union(part));
}
