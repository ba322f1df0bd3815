// Random polygons with points on and beside their edges, and an exact test of them in integers.

/** A star around a centre, so that it never crosses itself. With `grid`, its vertices are whole numbers. */
function star(random, [cx, cy], [least, most], count, grid) {
  const ring = Array.from({ length: count }, (_, i) => {
    const angle = (2 * Math.PI * (i + 0.4 * random.next())) / count;
    const radius = random.between(least, most);
    const vertex = [cx + radius * Math.cos(angle), cy + radius * Math.sin(angle)];
    return grid ? vertex.map(Math.round) : vertex;
  });
  if (random.chance(0.5)) ring.reverse();
  return [...ring, ring[0]];
}

/** GeoJSON's coordinates of a multipolygon. Its parts lie apart, unless `tangled` lets everything cross. */
export function randomMultipolygon(random, origin, { grid, tangled }) {
  const corner = origin.map((value) => value + random.int(60));
  return Array.from({ length: 1 + random.int(3) }, (_, part) => {
    const centre = [corner[0] + (tangled ? 9 : 50) * part, corner[1] + random.int(20)];
    const rings = [star(random, centre, [12, 22], random.pick([5, 7, 12, grid ? 16 : 150]), grid)];
    if (random.chance(0.6))
      rings.push(star(random, centre, tangled ? [2, 30] : [3, 5], 4 + random.int(3), grid));
    if (tangled) rings[0].splice(1, 0, rings[0].at(-3), rings[0].at(-3));
    return rings;
  });
}

export const wktOf = (polygons) =>
  `MULTIPOLYGON(${polygons.map((rings) => `(${rings.map((ring) => `(${ring.map((xy) => xy.join(' '))})`)})`)})`;

const nudged = (random, value) => value * (1 + random.pick([-1, 0, 1]) * 2 ** -52);

/** Vertices, places along edges, the floats next to those, points level with vertices, and others. */
export function pointsAround(random, polygons, count) {
  return Array.from({ length: count }, () => {
    const ring = random.pick(random.pick(polygons));
    const at = random.int(ring.length - 1);
    const [a, b] = [ring[at], ring[at + 1]];
    const share = random.pick([0, 0.25, 0.5, random.next()]);
    const onEdge = a.map((value, k) => value + share * (b[k] - value));
    return random.pick([
      onEdge,
      onEdge.map((value) => nudged(random, value)),
      [a[0] + random.int(41) - 20, a[1]],
      a.map((value) => value + random.between(-15, 15)),
    ]);
  });
}

/** Exact for 0, and for any float of at least 2^-150. */
const scaled = (value) => BigInt(value * 2 ** 210);

function locateInPolygon(rings, x, y) {
  let inside = false;
  for (const ring of rings) {
    for (let i = 1; i < ring.length; i++) {
      const [[ax, ay], [bx, by]] = [ring[i - 1], ring[i]];
      // This ray runs towards +y, unlike the product's.
      if (x < Math.min(ax, bx) || x > Math.max(ax, bx)) continue;
      const [a, b] = [ring[i - 1], ring[i]].map(([u, v]) => [scaled(u) - scaled(x), scaled(v) - scaled(y)]);
      const cross = a[0] * b[1] - a[1] * b[0];
      if (cross === 0n && y >= Math.min(ay, by) && y <= Math.max(ay, by)) return 'boundary';
      if (ax > x !== bx > x && cross > 0n === ax > x) inside = !inside;
    }
  }
  return inside ? 'interior' : 'exterior';
}

export function locate(polygons, x, y) {
  const places = polygons.map((rings) => locateInPolygon(rings, x, y));
  return ['interior', 'boundary'].find((place) => places.includes(place)) ?? 'exterior';
}

export const rectangle = (x0, y0, x1, y1) => [
  [x0, y0],
  [x1, y0],
  [x1, y1],
  [x0, y1],
  [x0, y0],
];

export const feature = (rings, properties = {}) => ({
  type: 'Feature',
  properties,
  geometry: { type: 'Polygon', coordinates: rings },
});

export const geoJson = (features, more = {}) =>
  JSON.stringify({ type: 'FeatureCollection', ...more, features });
