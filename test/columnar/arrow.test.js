import assert from 'node:assert/strict';
import * as arrow from 'apache-arrow';
import t from 'tap';
import { arrowToBatches, batchesToArrow } from '#dist/columnar/arrow.js';
import * as c from '#dist/columnar/index.js';
import { cases, seeded } from '../support/random.js';
import { randomTable, WIDE_SCHEMA } from '../support/tables.js';

const rowsOf = ({ schema, batches }) => batches.flatMap((batch) => c.batchToRows(schema, batch));

t.test('a trip through an Arrow table keeps types and values', async (t) => {
  for (let seed = 0; seed < cases(6, 40); seed++) {
    const { batches, rows } = randomTable(seeded(seed), WIDE_SCHEMA, [40, 0, 7].slice(0, seed % 4));
    const table = batchesToArrow(WIDE_SCHEMA, batches);
    assert.equal(table.numRows, rows.length);
    const back = arrowToBatches(table);
    assert.deepEqual(back.schema, WIDE_SCHEMA, `seed ${seed}`);
    assert.deepEqual(rowsOf(back), rows, `seed ${seed}`);
  }
  t.pass();
});

t.test('a table that apache-arrow made and sliced is read', async (t) => {
  const table = new arrow.Table({
    half: arrow.vectorFromArray([1, -0.5, null, 65504], new arrow.Float16()),
    name: arrow.vectorFromArray(['a', 'b', null, 'b']),
    list: arrow.vectorFromArray(
      [[1], [2, 3], null, []],
      new arrow.List(new arrow.Field('item', new arrow.Int32())),
    ),
  });
  t.strictSame(rowsOf(arrowToBatches(table.slice(1))), [
    { half: -0.5, name: 'b', list: [2, 3] },
    { half: null, name: null, list: null },
    { half: 65504, name: 'b', list: [] },
  ]);
});
