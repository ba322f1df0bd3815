import t from 'tap';
import { connect, functions as f } from 'pointframe';
import { isAggregate } from '#dist/dataframe/aggregates/index.js';
import { hasFunction } from '#dist/dataframe/functions/index.js';
import { isWindowFunction } from '#dist/dataframe/windows/index.js';

const pf = await connect({ threads: 1 });
t.teardown(() => pf.close());

const frame = await pf.sql(`
  SELECT * FROM VALUES (1, 0.5, 'ab', array(3, 1), 10L), (2, -1.5, 'cd', array(2), 20L), (3, NULL, 'ab', NULL, 30L)
  AS t(id, z, name, items, n)`);

const valuesOf = async (column) =>
  (await frame.withColumn('v', column).orderBy('id').collect()).map((row) => row.v);
const [id, z, name, items] = ['id', 'z', 'name', 'items'].map((column) => f.col(column));

t.test('methods take columns and plain values', async (t) => {
  t.strictSame(await valuesOf(id.times(2).minus(z).div(2)), [0.75, 2.75, null]);
  t.strictSame(await valuesOf(name.eq('ab').and(z.between(0, 1).not())), [false, false, null]);
  t.strictSame(await valuesOf(id.isIn(1, 3)), [true, false, true]);
  t.strictSame(await valuesOf(id.isIn([2])), [false, true, false]);
  t.strictSame(await valuesOf(id.isIn([])), [false, false, false]);
  t.strictSame(await valuesOf(z.eqNullSafe(null)), [false, false, true]);
  t.strictSame(await valuesOf(name.contains('b').or(name.like('_x'))), [true, false, true]);
  t.strictSame(await valuesOf(items.getItem(0).cast('bigint')), [3n, 2n, null]);
  t.strictSame(await valuesOf(name.tryCast('int')), [null, null, null]);
});

t.test('a string is a column to a function, and a value to `when`', async (t) => {
  t.strictSame(await valuesOf(f.when('z > 0', 'name').when(z.isNull(), name).otherwise('low')), [
    'name',
    'low',
    'ab',
  ]);
  t.strictSame(await valuesOf(f.concatWs('-', 'name', 'id + 1', f.lit('id'))), [
    'ab-2-id',
    'cd-3-id',
    'ab-4-id',
  ]);
  t.strictSame(await valuesOf(f.coalesce(f.floor('z'), 9)), [0, -2, 9]);
  t.strictSame(await valuesOf(f.struct({ a: 'id', b: f.arrayMin('items') }).getField('b')), [1, 2, null]);
});

t.test('sums come out in the JavaScript type that went in', async (t) => {
  const totals = {
    rows: f.count(),
    some: f.count('z'),
    names: f.countDistinct('name'),
    id: f.sum('id'),
    n: f.sum('n'),
  };
  t.strictSame(await frame.groupBy().agg(totals).collect(), [{ rows: 3, some: 2, names: 2, id: 6, n: 60n }]);
});

t.test('windows', async (t) => {
  t.strictSame(await valuesOf(f.rowNumber().over({ partitionBy: 'name', orderBy: id.desc() })), [2, 1, 1]);
  t.strictSame(await valuesOf(f.rank().over({ orderBy: 'z DESC NULLS FIRST' })), [2, 3, 1]);
  t.strictSame(await valuesOf(f.sum('id').over({ orderBy: 'id', rows: [-1, Infinity] })), [6, 6, 5]);
  t.strictSame(await valuesOf(f.lag('name', 1, 'none').over({ orderBy: 'id' })), ['none', 'ab', 'cd']);
});

t.test("JavaScript's own operators and stray values are refused", async (t) => {
  t.throws(() => z > 2, { code: 'COLUMN_AS_VALUE' });
  t.throws(() => frame.filter(z.eq(undefined)), /got undefined/);
  t.throws(() => frame.withColumn('v', z.cast('decimal')), /decimal/i);
});

t.test('every typed function that is named after a SQL function has one', async (t) => {
  const own = /^(col|lit|expr|callFunction|asc|desc|when|Cases|countDistinct|sumDistinct)$/;
  const names = Object.keys(f)
    .filter((key) => !own.test(key))
    .map((key) => (key.startsWith('ST_') ? key : key.replace(/[A-Z]/g, '_$&')).toLowerCase());
  t.strictSame(
    names.filter((sql) => !hasFunction(sql) && !isAggregate(sql) && !isWindowFunction(sql)),
    [],
  );
});
