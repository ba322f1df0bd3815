// Random tables of every type, for the formats that hold them all.
import * as c from '#dist/columnar/index.js';
import { inRandomLayout, randomValue, SAMPLE_TYPES } from './columns.js';

const NESTED = c.listOf(
  c.structOf([
    { name: 'l', type: c.listOf(c.listOf(c.INT16)) },
    { name: 's', type: c.STRING },
  ]),
);

export const WIDE_SCHEMA = [
  { name: 'x', type: c.FLOAT64, metadata: { crs: 'EPSG:28992', note: 'é "quoted"' } },
  ...[...SAMPLE_TYPES, c.INT16, c.UINT8, c.UINT32, NESTED].map((type, i) => ({ name: `c${i}`, type })),
  { name: 'n', type: c.COUNT },
  { name: 'nothing', type: c.NULL },
  { name: 'volume', type: c.VOLUME },
  { name: 'points', type: c.listOf(c.POINT) },
  { name: '__proto__', type: c.INT32 },
];

function bareType(type) {
  if (type.kind === 'extension') return type.storage;
  return type.kind === 'list' ? c.listOf(bareType(type.element)) : type;
}

/** `{ batches, rows }`: the same rows both ways, in random layouts and with a random share of nulls and runs. */
export function randomTable(random, schema, lengths) {
  const nulls = schema.map(({ type }) => (type.kind === 'null' ? 1 : random.pick([0, 0, 0.01, 0.3, 1])));
  const repeats = schema.map(() => random.pick([0, 0, 0.995]));
  const batches = lengths.map((length) => ({
    length,
    columns: schema.map(({ type }, i) => {
      let value = null;
      const next = (_, row) =>
        row > 0 && random.chance(repeats[i])
          ? value
          : (value = randomValue(random, bareType(type), nulls[i]));
      return inRandomLayout(random, type, Array.from({ length }, next));
    }),
  }));
  return { batches, rows: batches.flatMap((batch) => c.batchToRows(schema, batch)) };
}
