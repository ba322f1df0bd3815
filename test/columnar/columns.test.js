import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { copyBatch, inRandomLayout, randomValue, SAMPLE_TYPES } from '../support/columns.js';
import { cases, seeded } from '../support/random.js';
import { deepStrictEqual } from 'node:assert';

t.test('every operation agrees with the same one on arrays of values', async (t) => {
  const seeds = cases(300, 5000);
  for (let seed = 0; seed < seeds; seed++) {
    const random = seeded(seed);
    const type = random.pick(SAMPLE_TYPES);
    const nulls = random.pick([0, 0.3]);
    const values = Array.from({ length: random.int(80) }, () => randomValue(random, type, nulls));
    const column = inRandomLayout(random, type, values);
    const batch = { length: values.length, columns: [column] };
    const check = (actual, expected) => deepStrictEqual([seed, c.columnToValues(actual)], [seed, expected]);
    const indices = Int32Array.from(values.slice(random.int(9)), () => random.int(values.length));
    const picked = Array.from(indices, (i) => values[i]);
    const start = random.int(values.length);

    check(column, values);
    check(c.gather(column, indices, new c.Workspace()), picked);
    check(c.selectRows(batch, indices).columns[0], picked);
    check(c.sliceColumn(column, start, values.length), values.slice(start));
    check(copyBatch(batch).columns[0], values);
    check(c.decodeBatch([type], c.encodeBatch(batch)).columns[0], values);
    check(c.concatBatches([type], [batch, c.selectRows(batch, indices)]).columns[0], [...values, ...picked]);
  }
  t.pass(`${seeds} seeds`);
});

t.test('a value that its type cannot hold is refused', async (t) => {
  for (const [type, value] of [
    [c.INT8, 128],
    [c.INT32, 1.5],
    [c.UINT64, -1n],
    [c.INT64, 2n ** 63n],
    [c.STRING, 5],
    [c.FLOAT64, '5'],
  ]) {
    t.throws(() => c.columnFromValues(type, [value], 'Column a'), /Column a has the type .* cannot hold/);
  }
});

t.test('__proto__ and constructor are names like any other', async (t) => {
  const schema = ['__proto__', 'constructor'].map((name) => ({ name, type: c.INT32 }));
  const [row] = c.batchToRows(schema, c.batchFromRows(schema, [JSON.parse('{"__proto__": 7}')]));
  t.strictSame(Object.entries(row), [
    ['__proto__', 7],
    ['constructor', null],
  ]);
});

t.test('ranges compare integers above 2^53 exactly', async (t) => {
  t.notOk(c.rangesOverlap({ max: 2n ** 60n }, { min: 2n ** 60n + 1n }));
  t.ok(c.rangesOverlap({ max: 2n ** 60n }, { min: 2 ** 60 }));
});
