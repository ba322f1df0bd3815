// Random columns in every layout, and a stream that proves that its consumer only borrows.
import * as c from '#dist/columnar/index.js';

export const SAMPLE_TYPES = [
  c.BOOLEAN,
  c.INT8,
  c.UINT16,
  c.INT32,
  c.INT64,
  c.UINT64,
  c.FLOAT32,
  c.FLOAT64,
  c.DATE,
  c.TIMESTAMP,
  c.STRING,
  c.BINARY,
  c.listOf(c.STRING),
  c.structOf([
    { name: 'a', type: c.INT32 },
    { name: 'b', type: c.listOf(c.FLOAT64) },
  ]),
];

export function randomValue(random, type, nulls = 0.2) {
  if (random.chance(nulls)) return null;
  const small = random.int(20) - (type.kind.startsWith('uint') ? 0 : 10);
  switch (type.kind) {
    case 'boolean':
      return random.chance(0.5);
    case 'int64':
    case 'uint64':
    case 'timestamp':
      return BigInt(small) + random.pick([0n, 2n ** 32n, 2n ** 62n]);
    case 'float32':
    case 'float64':
      return random.chance(0.1) ? random.pick([NaN, -0, Infinity, -Infinity]) : small / 4;
    case 'date':
      return new Date(small * 1000 * c.MILLISECONDS_PER_DAY);
    case 'string':
      return random.pick(['', 'a', 'ab', 'b', 'é', '😀', '\uffff', 'long '.repeat(20)]);
    case 'binary':
      return Uint8Array.from({ length: random.int(3) }, () => random.pick([0, 1, 255]));
    case 'list':
      return Array.from({ length: random.int(4) }, () => randomValue(random, type.element, nulls));
    case 'struct':
      return Object.fromEntries(
        type.fields.map((field) => [field.name, randomValue(random, field.type, nulls)]),
      );
    default:
      return small;
  }
}

/** A column of `values` in a layout that `random` picks, as a slice of a longer one. */
export function inRandomLayout(random, type, values) {
  const padded = [values[0] ?? null, ...values, null];
  const flat = c.columnFromValues(type, padded);
  const layout = random.pick(['flat', 'dictionary', 'runs']);
  let column = flat;
  if (layout === 'dictionary') {
    const reversed = c.rowRange(0, padded.length).reverse();
    column = c.dictionaryColumn(c.gather(flat, reversed), reversed, random.chance(0.5));
  } else if (layout === 'runs') {
    const last = padded.flatMap((value, i) => (Object.is(value, padded[i + 1]) ? [] : [i]));
    column = c.runColumn(
      c.gather(flat, Int32Array.from(last)),
      Int32Array.from(last, (i) => i + 1),
    );
  }
  return c.sliceColumn(column, 1, values.length + 1);
}

/** Yields a copy of each batch, and overwrites that copy as soon as the next is pulled. */
export async function* lent(batches) {
  for await (const batch of batches) {
    const bytes = c.encodeBatch(batch);
    yield c.decodeBatch(
      batch.columns.map((column) => column.type),
      bytes,
    );
    bytes.fill(0x5a);
  }
}

/** A copy that outlives the borrowed batch. Runs stay runs. */
export function copyBatch({ length, columns }) {
  const copy = (column) =>
    column.layout === 'runs'
      ? c.runColumn(c.copyFlat(column.values), column.ends.slice())
      : c.copyFlat(column);
  return { length, columns: columns.map(copy) };
}
