import assert from 'node:assert/strict';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { gridShortcut, rangeShortcut } from '#dist/dataframe/evaluate/coordinates.js';
import { compileExpressions, compileFilter } from '#dist/dataframe/evaluate/index.js';
import { call, literalOf } from '#dist/dataframe/functions/index.js';
import { cases, seeded } from '../../support/random.js';
import { bind, columnsOf } from '../functions/support.js';
import { interpret } from './reference.js';

const COLUMNS = columnsOf({ x: c.FLOAT32, y: c.FLOAT64 });
const CONTEXT = { partition: 0 };
const positionOf = (column) => COLUMNS.indexOf(column);

function batchOf(random, value) {
  const rows = Array.from({ length: 256 + random.int(40) }, () => ({ x: Math.fround(value()), y: value() }));
  return { rows, batch: c.batchFromRows(COLUMNS, rows) };
}

t.test('ranges are exact at their bounds, at zero and at NaN', async (t) => {
  const limits = [0, -0, 0.1, -0.1, 1.5, -20, 1e-50, -1e-50, 1e39, -1e39, Number.MAX_VALUE, Number.MIN_VALUE];
  const near = limits.flatMap((limit) =>
    [0, 2 ** -52, -(2 ** -52), 2 ** -23, -(2 ** -23)].map((step) => limit * (1 + step)),
  );
  const values = [...near, NaN, Infinity, -Infinity, 1.4e-45, -1.4e-45, 3.4028234e38, -3.4028234e38];
  for (let seed = 0; seed < cases(300, 5000); seed++) {
    const random = seeded(seed);
    const term = () => {
      const args = [random.pick(COLUMNS), literalOf(random.pick(limits))];
      return call(random.pick(['<', '<=', '>', '>=']), random.chance(0.5) ? args : args.reverse());
    };
    const predicate = call('and', Array.from({ length: 1 + random.int(3) }, term));
    const { rows, batch } = batchOf(random, () => random.pick(values));
    const expected = Int32Array.from(rows.keys()).filter((row) => interpret(predicate, rows[row]));
    assert.deepEqual(rangeShortcut(predicate, positionOf)(batch, c.FRESH), expected, `seed ${seed}`);
    assert.deepEqual(compileFilter(predicate, COLUMNS, CONTEXT)(batch), expected, `seed ${seed}`);
  }
  t.pass();
});

t.test('grid cells are those of the plain formula', async (t) => {
  const random = seeded(1);
  for (const formula of ['x * 8', 'x / 0.1', '(x - 2.5) / 0.3', 'y', 'y * -0.7', 'y - 1e9', '(y - 3) * 10']) {
    const expr = bind(`CAST(floor(${formula}) AS INT)`, COLUMNS);
    const { rows, batch } = batchOf(random, () => (random.int(2000) - 1000) / 10);
    const cells = c.columnToValues(gridShortcut(expr, positionOf)(batch, c.FRESH));
    t.equal(cells.join(), rows.map((row) => interpret(expr, row)).join(), formula);
  }
});

t.test('a cell that no int32 holds is an error, or null, in any row', async (t) => {
  for (const [row, value] of [
    [0, NaN],
    [130, 2 ** 31],
    [257, -(2 ** 31) - 1],
  ]) {
    const rows = Array.from({ length: 258 }, (_, i) => ({ x: 0, y: i === row ? value : 1 }));
    const run = (name) =>
      compileExpressions(
        [bind(`${name}(floor(y) AS INT)`, COLUMNS)],
        COLUMNS,
        CONTEXT,
      )(c.batchFromRows(COLUMNS, rows));
    t.throws(() => run('cast'), { code: 'CAST_OVERFLOW' });
    t.equal(c.columnToValues(run('try_cast')[0]).indexOf(null), row);
  }
});
