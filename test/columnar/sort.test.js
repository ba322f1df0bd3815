import { deepStrictEqual, ok } from 'node:assert';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { inRandomLayout, randomValue, SAMPLE_TYPES } from '../support/columns.js';
import { cases, seeded } from '../support/random.js';

/** Spark's order of two values, written on JavaScript values. */
function compare(a, b) {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  if (typeof a === 'string' || a instanceof Uint8Array) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (typeof a === 'object' && !(a instanceof Date)) {
    const [x, y] = [Object.values(a), Object.values(b)];
    return x.map((item, i) => (i < y.length ? compare(item, y[i]) : 0)).find(Boolean) ?? x.length - y.length;
  }
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  return a < b ? -1 : Number(a > b);
}

function spread(random, type, value) {
  if (value === null || random.chance(0.5)) return value;
  if (type.kind === 'float64') return random.between(-1e9, 1e9);
  if (type.kind === 'float32') return Math.fround(random.between(-100, 100));
  return type.kind === 'int32' ? random.int(2 ** 32) - 2 ** 31 : value;
}

t.test('the sort is the stable sort of the values, and rough ranks never contradict it', async (t) => {
  const seeds = cases(150, 3000);
  for (let seed = 0; seed < seeds; seed++) {
    const random = seeded(seed);
    const length = random.int(random.pick([30, 300, 3000]));
    const keys = Array.from({ length: 1 + random.int(3) }, () => {
      const [type, nulls] = [random.pick(SAMPLE_TYPES), random.pick([0, 0.2])];
      const values = Array.from({ length }, () => spread(random, type, randomValue(random, type, nulls)));
      const column = c.flatten(inRandomLayout(random, type, values));
      return { values, column, descending: random.chance(0.5), nullsFirst: random.chance(0.5) };
    });
    const byKey = ({ values, descending, nullsFirst }, i, j) => {
      const flipped = values[i] === null || values[j] === null ? !nullsFirst : descending;
      return compare(values[i], values[j]) * (flipped ? -1 : 1);
    };
    const expected = [...Array(length).keys()].sort(
      (i, j) => keys.map((key) => byKey(key, i, j)).find(Boolean) ?? 0,
    );
    const sorted = c.sortIndices(
      keys.map((key) => key.column),
      keys,
      length,
    );
    deepStrictEqual([...sorted], expected, `seed ${seed}`);
    const ranker = new c.Ranks(keys[0]);
    const ranks = ranker.load(keys[0].column).values.slice();
    ranker.release();
    ok(
      sorted.every((row, i) => i === 0 || ranks[sorted[i - 1]] <= ranks[row]),
      `seed ${seed}`,
    );
  }
  t.pass(`${seeds} seeds`);
});

t.test('64-bit integers that share any number of first bits', async (t) => {
  const random = seeded(1);
  for (let bits = 0n; bits <= 64n; bits++) {
    const word = () => BigInt(random.int(2 ** 32));
    const any = () => (word() << 32n) | word();
    const first = (any() >> bits) << bits;
    // Half of the values differ from the one before only in their last bits.
    let last = first;
    const next = () =>
      (last = random.chance(0.5) ? last ^ (any() % 8n) : first | BigInt.asUintN(Number(bits), any()));
    const values = BigInt64Array.from({ length: 400 }, next);
    const descending = bits % 2n === 0n;
    const expected = [...values.keys()].sort((i, j) => compare(values[i], values[j]) * (descending ? -1 : 1));
    const sorted = c.sortIndices([c.fixedColumn(c.INT64, values)], [{ descending }], values.length);
    deepStrictEqual([...sorted], expected, `${bits} bits`);
  }
  t.pass();
});
