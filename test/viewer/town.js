// A seeded airborne survey of a small town, in UTM coordinates: ground, roads, a river, houses and trees.

export const TOWN_ORIGIN = [651_000, 6_862_000];

const BLOCK = 64;
const ROAD = 6;
const TREE_CELL = 8;
const INTENSITIES = { 2: 900, 5: 600, 6: 1100, 9: 100, 11: 350 };

function hash(a, b, salt) {
  let bits = Math.imul(a, 0x9e3779b1) ^ Math.imul(b, 0x85ebca6b) ^ Math.imul(salt + 1, 0xc2b2ae35);
  bits = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const fromRiver = (x, y) => Math.abs(y - 34 - 0.16 * x - 16 * Math.sin(x / 55));
const isRoad = (x, y) => (x % BLOCK < ROAD || y % BLOCK < ROAD) && fromRiver(x, y) > 17;
const isPark = (x, y) => hash(Math.floor(x / BLOCK), Math.floor(y / BLOCK), 0) < 0.2 || fromRiver(x, y) < 26;
const terrain = (x, y) =>
  40 + clamp((fromRiver(x, y) - 8) / 50, 0, 1) * (5 + 2.5 * Math.sin(x / 70) * Math.cos(y / 90));

/** The house on the plot of (x, y), if it comes within `margin`. A block has three plots by three. */
function houseNear(x, y, margin) {
  const side = (BLOCK - ROAD) / 3;
  const [i, j] = [x, y].map((at) => 3 * Math.floor(at / BLOCK) + Math.floor(((at % BLOCK) - ROAD) / side));
  const [cx, cy] = [i, j].map((k) => Math.floor(k / 3) * BLOCK + ROAD + ((k % 3) + 0.5) * side);
  if (isPark(cx, cy) || hash(i, j, 1) < 0.3) return undefined;
  const halves = [5.5 + 3 * hash(i, j, 3), 3.8 + 1.6 * hash(i, j, 4)];
  const [dx, dy] = hash(i, j, 2) < 0.5 ? halves : halves.reverse();
  const isNear = Math.abs(x - cx) <= dx + margin && Math.abs(y - cy) <= dy + margin;
  return isNear ? { cx, cy, dx, dy, eaves: 3.5 + 9 * hash(i, j, 5) ** 3 } : undefined;
}

/** A point of the roof, or for a ray that passes just beside it, of the wall. */
function onHouse({ cx, cy, dx, dy, eaves }, x, y, chance) {
  const [u, v] = [clamp(x, cx - dx, cx + dx), clamp(y, cy - dy, cy + dy)];
  const gable = eaves > 8 ? 0 : 0.7 * (dx > dy ? dy - Math.abs(y - cy) : dx - Math.abs(x - cx));
  return [u, v, terrain(cx, cy) + (u === x && v === y ? eaves + gable : eaves * chance)];
}

/** The height above the ground at which a ray meets a tree, or 0. */
function treeAt(x, y, chance) {
  const [i, j] = [x, y].map((at) => Math.floor(at / TREE_CELL));
  const [cx, cy] = [i, j].map((k, axis) => (k + 0.4 + 0.2 * hash(i, j, 6 + axis)) * TREE_CELL);
  const radius = 1.8 + 1.8 * hash(i, j, 9);
  const inside = 1 - ((x - cx) ** 2 + (y - cy) ** 2) / radius ** 2;
  if (inside <= 0 || chance < 0.12 || hash(i, j, 8) > (isPark(cx, cy) ? 0.62 : 0.35)) return 0;
  if (isRoad(cx, cy) || fromRiver(cx, cy) < 12 || houseNear(cx, cy, 2)) return 0;
  return radius * (1.7 + 1.3 * Math.sqrt(inside) * (2 * chance ** 0.45 - 1));
}

/** Columns for `createDataFrame`, with `density` points to the square metre. */
export function town({ width, depth, density, seed = 0 }) {
  const [across, lines] = [width, depth].map((side) => Math.round(side * Math.sqrt(density)));
  const count = across * lines;
  const axes = [0, 1, 2].map(() => new Float64Array(count));
  const [intensity, classification] = [new Uint16Array(count), new Uint8Array(count)];
  for (let n = 0; n < count; n++) {
    const random = (salt) => hash(n, seed, 20 + salt);
    const x = (((n % across) + random(0)) * width) / across;
    const y = ((Math.floor(n / across) + random(1)) * depth) / lines;
    const surface = fromRiver(x, y) < 8 ? 9 : isRoad(x, y) ? 11 : 2;
    const house = surface === 2 && houseNear(x, y, 0.8);
    const crown = treeAt(x, y, random(3));
    const point = house ? onHouse(house, x, y, random(2)) : [x, y, terrain(x, y) + crown];
    point.forEach(
      (at, axis) => (axes[axis][n] = Math.round(100 * (at + (TOWN_ORIGIN[axis] ?? 0.04 * random(4)))) / 100),
    );
    classification[n] = house ? 6 : crown > 0 ? 5 : surface;
    intensity[n] = INTENSITIES[classification[n]] + 600 * random(5);
  }
  return { x: axes[0], y: axes[1], z: axes[2], intensity, classification };
}
