// A made-up airborne survey: rolling ground (class 2), trees (5) and houses (6), on plots of 15 m.
const PLOT = 15;

/** A number from 0 to 1 that follows from its arguments. */
export function chance(...keys) {
  let hash = 0x811c9dc5;
  for (const key of [...keys, 0]) {
    hash = Math.imul(hash ^ key, 0x85ebca6b);
    hash ^= hash >>> 15;
  }
  return (hash >>> 0) / 2 ** 32;
}

/** What a pulse meets at a place: its class, its height above the ground, and the returns of its pulse. */
function hit(x, y, random) {
  const [i, j] = [Math.floor(x / PLOT), Math.floor(y / PLOT)];
  const [u, v] = [x - (i + 0.5) * PLOT, y - (j + 0.5) * PLOT];
  const [size, height] = [3.5 + 2 * chance(i, j, 1), 5 + 6 * chance(i, j, 2)];
  if ((i + j) % 2 === 0)
    return Math.abs(u) < size && Math.abs(v) < 4 ? [6, height - 0.4 * Math.abs(v), 1] : [2, 0, 1];
  const crown = size ** 2 - u * u - v * v;
  if (crown < 0) return [2, 0, 1];
  const returns = random(5) < 0.7 ? 2 : 1;
  return random(6) < 0.25 ? [2, 0, 2] : [5, height + Math.sqrt(crown) * (1 - 1.3 * random(7)), returns];
}

/** The columns of the square tile whose corner is (`left`, `bottom`), with `density` points per m². */
export function townTile(left, bottom, side = 45, density = 4) {
  const length = Math.round(side * side * density);
  const [x, y, z] = [0, 1, 2].map(() => new Float64Array(length));
  const [classification, number_of_returns] = [0, 1].map(() => new Uint8Array(length));
  const intensity = new Uint16Array(length);
  const centimetres = (metres) => Math.round(metres * 100) / 100;
  for (let row = 0; row < length; row++) {
    const random = (draw) => chance(left, bottom, row, draw);
    x[row] = centimetres(left + side * random(1));
    y[row] = centimetres(bottom + side * random(2));
    const [code, height, returns] = hit(x[row], y[row], random);
    z[row] = centimetres(100 + Math.sin(x[row] / 25) + Math.cos(y[row] / 20) + height + 0.05 * random(3));
    [classification[row], number_of_returns[row]] = [code, returns];
    intensity[row] = (code === 5 ? 500 : 800) + 600 * random(4);
  }
  return { x, y, z, intensity, number_of_returns, classification };
}
