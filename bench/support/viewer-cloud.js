// Rolling ground with blocks and trees on it, at 16 points to the square metre, computed as it is scanned.
const STEP = 0.25;
const TILE = 500;
const LINES_PER_BATCH = 50;

const SCHEMA = [
  ...['x', 'y', 'z'].map((name) => ({ name, type: { kind: 'float64' } })),
  { name: 'classification', type: { kind: 'uint8' } },
];

/** A source of `side` × `side` points. `side` is a multiple of 500. */
export function cloudSource(side) {
  const tiles = side / TILE;
  const splits = Array.from({ length: tiles ** 2 }, (_, i) => [
    TILE * (i % tiles),
    TILE * Math.floor(i / tiles),
  ]);
  return {
    description: `generated ${side}²`,
    schema: SCHEMA,
    hidden: [],
    plan: ({ columns }) => ({
      splits,
      reader: { module: import.meta.url, name: 'readTile', params: columns },
      rows: side ** 2,
      summary: '',
    }),
  };
}

export async function* readTile(columns, [left, bottom]) {
  const length = TILE * LINES_PER_BATCH;
  const [x, y, z] = [0, 1, 2].map(() => new Float64Array(length));
  const arrays = { x, y, z, classification: new Uint8Array(length) };
  let state = left + 7919 * bottom + 1;
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const wave = (at, period) => Math.abs(((at / period) % 1) - 0.5);
  for (let line = 0; line < TILE; line += LINES_PER_BATCH) {
    for (let i = 0; i < length; i++) {
      const east = STEP * (left + (i % TILE) + random());
      const north = STEP * (bottom + line + Math.floor(i / TILE) + random());
      const isRoof = wave(east, 31) < 0.2 && wave(north, 23) < 0.2;
      const isTree = !isRoof && wave(east, 17) + wave(north, 19) < 0.25;
      x[i] = 651_000 + east;
      y[i] = 6_862_000 + north;
      z[i] = 40 * wave(east, 700) * wave(north, 500) + (isRoof ? 8 : isTree ? 3 + 9 * random() : 0);
      arrays.classification[i] = isRoof ? 6 : isTree ? 5 : 2;
    }
    const typeOf = (name) => SCHEMA.find((field) => field.name === name).type;
    yield {
      length,
      columns: columns.map((name) => ({
        layout: 'fixed',
        type: typeOf(name),
        length,
        validity: null,
        values: arrays[name],
      })),
    };
  }
}
