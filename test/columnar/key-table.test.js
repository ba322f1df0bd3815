import assert from 'node:assert/strict';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { inRandomLayout, randomValue, SAMPLE_TYPES } from '../support/columns.js';
import { cases, seeded } from '../support/random.js';
import { compareValues, valueKey } from '../support/values.js';

const rowsOf = (columns, length) => {
  const values = columns.map(c.columnToValues);
  return Array.from({ length }, (_, row) => valueKey(values.map((column) => column[row])));
};

/** A source of batches of keys: in mixed layouts, or as a join emits them, over one shared table. */
function keySource(random, types) {
  const nulls = random.pick([0, 0.02, 0.3]);
  const values = (type, length) => Array.from({ length }, () => randomValue(random, type, nulls));
  const table = types.map((type) => c.columnFromValues(type, values(type, 30)));
  return (length) => {
    const shape = random.int(4);
    if (shape === 0) return types.map((type) => inRandomLayout(random, type, values(type, length)));
    if (shape === 1 && length > 0) {
      return types.map((type) => {
        const ends = c.rowRange(1, length).filter((end) => end === length || random.chance(0.1));
        return c.runColumn(c.columnFromValues(type, values(type, ends.length)), ends);
      });
    }
    const indices = Int32Array.from({ length }, () => random.int(30));
    return table.map((column) => c.dictionaryColumn(column, indices, shape === 2));
  };
}

function checkTable(random, types, nextKeys, maxLength, label) {
  const arena = random.pick([c.OFF_HEAP, new c.Arena()]);
  const table = new c.KeyTable(types, arena);
  const expected = new Map();
  for (let step = 0; step < 10; step++) {
    const length = random.int(maxLength);
    const columns = nextKeys(length, step);
    const ids = new Int32Array(length);
    const rows = rowsOf(columns, length);
    if (random.chance(0.6)) {
      table.insert(columns, length, ids);
      for (const row of rows) if (!expected.has(row)) expected.set(row, expected.size);
    } else table.lookup(columns, length, ids);
    assert.deepEqual(
      [...ids],
      rows.map((row) => expected.get(row) ?? -1),
      label,
    );
    if (random.chance(0.05)) [table, expected].forEach((each) => each.clear());
  }
  assert.deepEqual(rowsOf(table.keys(), table.size), [...expected.keys()], label);
  arena.release();
}

t.test('a key table numbers keys of any types and layouts as a Map does', async () => {
  for (let seed = 0; seed < cases(300, 3000); seed++) {
    const random = seeded(seed);
    const types = Array.from({ length: random.pick([0, 1, 1, 2, 3, seed % 20 ? 2 : 35]) }, () =>
      random.pick(SAMPLE_TYPES),
    );
    checkTable(random, types, keySource(random, types), random.pick([20, 200]), `seed ${seed}`);
  }
});

t.test('integer keys keep their ids as their range creeps, jumps and wraps', async () => {
  for (let seed = 0; seed < cases(30, 300); seed++) {
    const random = seeded(seed);
    const types = Array(1 + random.int(3)).fill(c.INT32);
    const origin = random.pick([0, -5000, 2 ** 31 - 300, -(2 ** 31)]);
    const [spread, drift] = [random.pick([3, 40, 3000, 1e9]), random.pick([0, 20, -20, 5000])];
    const column = (length, step) =>
      Int32Array.from({ length }, () => origin + step * drift + random.int(spread));
    const next = (length, step) => types.map((type) => c.fixedColumn(type, column(length, step)));
    checkTable(random, types, next, 1500, `seed ${seed}`);
  }
});

t.test('runs of any length in a shared dictionary get their entries’ ids', async () => {
  for (let seed = 0; seed < cases(30, 300); seed++) {
    const random = seeded(seed);
    const table = c.fixedColumn(
      c.INT32,
      Int32Array.from({ length: 200 }, (_, i) => (seed % 2 ? i : i % 50)),
    );
    const turnover = random.pick([0.01, 0.1, 0.5]);
    let entry = 0;
    const nextEntry = () => (entry = random.chance(turnover) ? random.int(200) : entry);
    const next = (length) => [c.dictionaryColumn(table, Int32Array.from({ length }, nextEntry), true)];
    checkTable(random, [c.INT32], next, 600, `seed ${seed}`);
  }
});

t.test('equal values hash alike in every layout, and values order as in SQL', async () => {
  for (const type of SAMPLE_TYPES) {
    const random = seeded(1);
    const values = Array.from({ length: 120 }, () => randomValue(random, type));
    const seen = new Map();
    for (let round = 0; round < 8; round++) {
      const hashes = new Int32Array(values.length);
      c.hashColumns([inRandomLayout(random, type, values)], values.length, hashes);
      values.map(valueKey).forEach((key, row) => {
        if (!seen.has(key)) seen.set(key, hashes[row]);
        assert.equal(hashes[row], seen.get(key), `${c.typeName(type)} ${key}`);
      });
    }
    assert.equal(new Set(seen.values()).size, seen.size, `collisions of ${c.typeName(type)}`);
    const column = c.columnFromValues(type, values);
    const order = c.rowOrder(column, column);
    values.forEach((a, i) =>
      values.forEach((b, j) => assert.ok(Math.sign(order(i, j)) === compareValues(a, b))),
    );
  }
});

t.test('a column too long for the kernels hashes as its slices do', async (t) => {
  const length = 3_500_000;
  const columns = [c.fixedColumn(c.INT64, new BigInt64Array(c.rowRange(0, 2 * length).buffer))];
  const [whole, end] = [new Int32Array(length), new Int32Array(1000)];
  c.hashIntoParts(columns, 50_000, whole);
  c.hashIntoParts([c.sliceColumn(columns[0], length - 1000, length)], 50_000, end);
  t.same(whole.slice(-1000), end);
});

t.test('the high bits of the hashes of grid cells are even', async (t) => {
  const cells = c.rowRange(0, 1 << 16);
  const columns = [cells.map((i) => i >> 8), cells.map((i) => i & 255)].map((v) => c.fixedColumn(c.INT32, v));
  const hashes = new Int32Array(cells.length);
  c.hashColumns(columns, cells.length, hashes);
  const counts = new Int32Array(64);
  for (const hash of hashes) counts[hash >>> 26]++;
  t.ok(counts.every((count) => Math.abs(count - 1024) < 150));
});

t.test('a zero inside a nested key comes back without its sign', async (t) => {
  const type = c.structOf([{ name: 'a', type: c.listOf(c.FLOAT64) }]);
  const table = new c.KeyTable([type]);
  table.insert([c.columnFromValues(type, [{ a: [1, -0] }, { a: [1, 0] }])], 2, new Int32Array(2));
  t.equal(table.size, 1);
  t.ok(Object.is(c.columnToValues(table.keys()[0])[0].a[1], 0));
});
