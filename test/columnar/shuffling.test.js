import assert from 'node:assert/strict';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { seeded } from '../support/random.js';

const arena = new c.Arena();
t.teardown(() => arena.release());
const ALLOCATORS = [c.FRESH, arena];

t.test('a column is shortened only if every value comes back with the same bits', async () => {
  const odd = new Map([
    [c.INT32, [32_768, -32_769, 65_536, 2 ** 31 - 1, -(2 ** 31)]],
    [c.FLOAT64, [32_768, -32_769, 0.5, -0, NaN, Infinity, 2 ** 32, 2 ** 31 - 1]],
  ]);
  for (const allocator of ALLOCATORS) {
    for (const [type, strangers] of odd) {
      const small = () => c.arrayTypeOf(type).from({ length: 301 }, (_, i) => [-32_768, 32_767, 0, i][i % 4]);
      const sizeOf = (values) => {
        const packet = c.encodeShortened({ length: 301, columns: [c.fixedColumn(type, values)] }, allocator);
        assert.deepEqual(c.decodeBatch([type], packet).columns[0].values, values);
        return packet.length;
      };
      assert.ok(sizeOf(small()) < 700);
      for (const stranger of strangers) {
        for (const row of [0, 3, 6, 295, 300]) assert.ok(sizeOf(small().with(row, stranger)) > 1200);
      }
    }
  }
});

t.test('rows go into buckets in their order, by index or in place', async () => {
  for (let seed = 0; seed < 40; seed++) {
    const random = seeded(seed);
    const [count, allocator] = [1 + random.int(9), ALLOCATORS[seed % 2]];
    const ids = Int32Array.from({ length: random.int(100) }, () => random.int(count));
    const expected = [...ids.keys()].sort((a, b) => ids[a] - ids[b]);
    const { offsets, rows } = c.bucketRows(ids, count, allocator);
    assert.deepEqual([...rows], expected, `seed ${seed}`);
    offsets.forEach((offset, id) => assert.equal(offset, ids.filter((other) => other < id).length));
    const arrays = [Uint8Array, Int16Array, Float32Array, Float64Array].map((Type) => Type.from(ids.keys()));
    assert.deepEqual(c.sortIntoBuckets(arrays, ids, count, allocator), offsets, `seed ${seed}`);
    for (const array of arrays) assert.deepEqual([...array], expected, `seed ${seed}`);
  }
});
