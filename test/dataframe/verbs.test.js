import { mock } from 'node:test';
import t from 'tap';
import { avg, col, count, functions as f, lit, max, sum } from 'pointframe';
import { session, unordered } from '../support/session.js';

const pf = await session(t);
const objects = pf.createDataFrame([
  { id: 1, class: 'car', size: 4.5, tags: ['a', 'b'] },
  { id: 2, class: 'car', size: null, tags: [] },
  { id: 3, class: 'bus', size: 12, tags: null },
  { id: 4, class: null, size: 0.5, tags: ['c'] },
]);
const column = async (frame, name) => (await frame.collect()).map((row) => row[name]);
const numbers = (n) => pf.createDataFrame({ n: Int32Array.from({ length: n }, (_, i) => i) });

async function printed(action) {
  const log = mock.method(console, 'log', () => {});
  await action();
  log.mock.restore();
  return log.mock.calls.map((call) => call.arguments[0]).join('\n');
}

t.test('columns are chosen, added, dropped and renamed', async (t) => {
  const first = objects.limit(1);
  t.strictSame(await first.select('class', 'id').collect(), [{ class: 'car', id: 1 }]);
  t.strictSame(
    await first.select('id', (o) => ({ twice: o.size.times(2) }), { half: 'size / 2' }).collect(),
    [{ id: 1, twice: 9, half: 2.25 }],
  );
  t.strictSame(
    await first.withColumn('id', col('id').plus(1)).drop('tags').rename({ class: 'kind' }).collect(),
    [{ id: 2, kind: 'car', size: 4.5 }],
  );
  t.strictSame(await objects.select({ total: sum('size') }).collect(), [{ total: 17 }]);
  t.strictSame(
    objects.withColumns({ id: lit('x'), new: 'id' }).schema.map(({ type }) => type),
    ['string', 'string', 'float64', 'list<string>', 'float64'],
  );
});

t.test('a wrong call is reported by the transformation, not by the action', async (t) => {
  t.throws(() => objects.filter((o) => o.sise.gt(1)), /no column `sise`.*nearest names are: size/);
  t.throws(() => objects.filter('size'), /must be boolean/);
  t.throws(() => objects.filter((o) => o.size === 1), /Callbacks get columns, not values/);
  t.throws(() => objects.filter(count().gt(1)), /An aggregate, count\(\*\), cannot stand in a filter/);
  t.throws(() => objects.rename({ id: 'size' }), /Two columns would be named `size`/);
  t.throws(
    () => objects.groupBy('class').agg({ size: col('size') }),
    /neither grouped by nor inside an aggregate/,
  );
  t.throws(() => objects.union(objects.drop('id')), /same number of columns/);
  t.throws(() => objects.join(Promise.resolve(), 'id'), /await it first/);
  t.throws(() => objects.join(objects, 'id', 'sideways'), /type of a join is one of/);
  t.throws(() => objects.limit(-1), /whole number from 0/);
  t.throws(() => objects.sample(1.5), /between 0 and 1/);
  t.throws(
    () => pf.createDataFrame([{ a: 1 }, { a: 'one' }]),
    /Column a has the type float64, which cannot hold "one"/,
  );
});

t.test('any text is a column name', async (t) => {
  const names = ['__proto__', 'constructor', 'a b', 'it\'s "q"', 'then', '`); throw 1; //'];
  const frame = pf.createDataFrame([Object.fromEntries(names.map((name, i) => [name, i]))]);
  for (const [i, name] of names.entries()) {
    const [row] = await frame
      .withColumn(name, (c) => c[name].plus(10))
      .groupBy(name)
      .count()
      .orderBy(name)
      .collect();
    t.strictSame(Object.entries(row), [
      [name, i + 10],
      ['count', 1],
    ]);
  }
});

t.test('after a join, keys appear once and other clashes end in _right', async (t) => {
  const owners = pf.createDataFrame([
    { id: 1, class: 'person' },
    { id: 9, class: 'firm' },
  ]);
  const few = objects.select('id', 'class').filter('id < 3');
  const match = { id: 1, class: 'car', class_right: 'person' };
  const left = { id: 2, class: 'car', class_right: null };
  const right = { id: 9, class: null, class_right: 'firm' };
  const expected = {
    inner: [match],
    left: [match, left],
    right: [match, right],
    full: [match, left, right],
    semi: [{ id: 1, class: 'car' }],
    anti: [{ id: 2, class: 'car' }],
  };
  for (const [type, rows] of Object.entries(expected)) {
    for (const on of ['id', ['id'], (a, b) => a.id.eq(b.id), 'id = id_right']) {
      t.strictSame(unordered(await few.join(owners, on, type).collect()), rows, type);
    }
  }
  t.strictSame(await column(few.join(owners, 'id', 'left').select('id_right'), 'id_right'), [1, null]);
  t.equal(await few.crossJoin(few).count(), 4);
  t.strictSame(
    await few
      .join(few, (a, b) => a.id.lt(b.id))
      .select('id', 'id_right')
      .collect(),
    [{ id: 1, id_right: 2 }],
  );
});

t.test('groups, pivots and descriptions', async (t) => {
  t.strictSame(
    await objects
      .groupBy('class')
      .agg({ n: count(), mean: avg('size') })
      .orderBy('n DESC', 'class')
      .collect(),
    [
      { class: 'car', n: 2, mean: 4.5 },
      { class: null, n: 1, mean: 0.5 },
      { class: 'bus', n: 1, mean: 12 },
    ],
  );
  t.strictSame(
    await objects.agg({ a: f.countDistinct('class'), b: f.countDistinct('size'), c: count() }).collect(),
    [{ a: 2, b: 3, c: 4 }],
  );
  const parity = objects.groupBy({ odd: 'id % 2 = 1' });
  t.strictSame(
    await parity
      .pivot('class', ['car', 'bus'])
      .agg({ top: max('id') })
      .orderBy('odd')
      .collect(),
    [
      { odd: false, car: 2, bus: null },
      { odd: true, car: 1, bus: 3 },
    ],
  );
  t.strictSame((await parity.pivot('class')).agg({ n: count(), s: sum('id') }).columns, [
    'odd',
    'null_n',
    'null_s',
    'bus_n',
    'bus_s',
    'car_n',
    'car_s',
  ]);
  t.strictSame((await objects.describe('id', 'class').collect()).map(Object.values), [
    ['count', '4', '3'],
    ['mean', '2.5', null],
    ['stddev', String(Math.sqrt(5 / 3)), null],
    ['min', '1.0', 'bus'],
    ['max', '4.0', 'car'],
  ]);
});

t.test('set operations treat nulls as equal, and count copies with `all`', async (t) => {
  const of = (...values) => pf.createDataFrame({ v: values });
  const [a, b] = [of(1, 1, 1, 2, null, null), of(1, 1, null, 3)];
  const values = async (frame) => column(frame.orderBy('v'), 'v');
  t.strictSame(await values(a.distinct()), [null, 1, 2]);
  t.strictSame(await values(a.intersect(b)), [null, 1]);
  t.strictSame(await values(a.intersect(b, { all: true })), [null, 1, 1]);
  t.strictSame(await values(a.except(b)), [2]);
  t.strictSame(await values(a.except(b, { all: true })), [null, 1, 2]);
  t.equal(await a.union(b).count(), 10);
  t.strictSame(
    await column(objects.select('id', 'size').unionByName(objects.select('size', 'id')), 'id'),
    [1, 2, 3, 4, 1, 2, 3, 4],
  );
  t.strictSame(await column(objects.dropDuplicates('class').orderBy('id'), 'id'), [1, 3, 4]);
});

t.test('lists explode, and nulls are filled or dropped', async (t) => {
  const pairs = async (frame) => (await frame.drop('class', 'size').collect()).map(Object.values);
  t.strictSame(await pairs(objects.explode('tags')), [
    [1, 'a'],
    [1, 'b'],
    [4, 'c'],
  ]);
  t.strictSame(await pairs(objects.explode('tags', { outer: true, position: 'at' })), [
    [1, 'a', 0],
    [1, 'b', 1],
    [2, null, null],
    [3, null, null],
    [4, 'c', 0],
  ]);
  t.strictSame(
    await pf
      .createDataFrame([{ v: Array.from({ length: 70_000 }, (_, i) => i) }])
      .explode('v')
      .agg({ s: sum('v') })
      .first(),
    { s: (69_999 * 70_000) / 2 },
  );
  t.strictSame(await column(objects.fillNull(0), 'size'), [4.5, 0, 12, 0.5]);
  t.strictSame(await column(objects.fillNull({ class: '?' }), 'class'), ['car', 'car', 'bus', '?']);
  t.throws(() => objects.fillNull({ size: 'big' }), /cannot be filled with big/);
  t.strictSame(await column(objects.dropNull('size', 'class'), 'id'), [1, 3]);
});

t.test('random splits are disjoint and whole, whatever each reads', async (t) => {
  const rows = numbers(300_000)
    .withColumn('text', "repeat('x', 40)")
    .groupBy('n')
    .agg({ text: max('text') });
  const [train, test] = rows.randomSplit([4, 1], 7);
  const [a, b] = [await column(train.select('n'), 'n'), await column(test.filter("text != ''"), 'n')];
  t.equal(new Set([...a, ...b]).size, 300_000);
  t.equal(a.length + b.length, 300_000);
  t.ok(Math.abs(b.length / 300_000 - 0.2) < 0.005);
  t.strictSame(await numbers(100).sample(0.3, 1).collect(), await numbers(100).sample(0.3, 1).collect());
  t.strictNotSame(await numbers(100).sample(0.3, 1).collect(), await numbers(100).sample(0.3, 2).collect());
});

t.test('limits and offsets keep the order, across partitions', async (t) => {
  const many = numbers(400_000);
  t.strictSame(await column(many.offset(131_071).limit(3), 'n'), [131_071, 131_072, 131_073]);
  t.strictSame(await column(many.orderBy('n DESC').offset(2).limit(2), 'n'), [399_997, 399_996]);
  t.strictSame(
    await many
      .limit(250_000)
      .agg({ n: count(), top: max('n') })
      .first(),
    { n: 250_000, top: 249_999 },
  );
  t.strictSame(await many.limit(0).collect(), []);
  t.strictSame(await many.filter('false').agg({ n: count() }).collect(), [{ n: 0 }]);
});

t.test('repartitioning moves rows as it says', async (t) => {
  const layout = (frame) =>
    frame
      .groupBy({ p: 'spark_partition_id()' })
      .agg({ n: count(), low: f.min('n'), high: max('n') })
      .orderBy('p')
      .collect();
  t.strictSame(
    (await layout(numbers(1000).repartition(4))).map((part) => part.n),
    [250, 250, 250, 250],
  );
  t.equal((await layout(numbers(1000).repartition(6).coalesce(2))).length, 2);
  const ranges = await layout(numbers(100_000).repartition(3).repartitionByRange(5, 'n'));
  t.ok(
    ranges.length === 5 &&
      ranges.every(
        (part, i) => Math.abs(part.n - 20_000) < 2000 && (i === 0 || part.low === ranges[i - 1].high + 1),
      ),
  );
  const places = numbers(1000)
    .withColumn('k', 'n % 10')
    .repartition(4, 'k')
    .select('k', { p: 'spark_partition_id()' });
  t.equal(await places.distinct().count(), 10);
});

t.test('frames print as tables, and text in them stays text', async (t) => {
  const frame = pf.createDataFrame({
    t: BigInt64Array.of(2n ** 60n + 1n, 2n),
    x: Float32Array.of(0.1, NaN),
    s: ['\u001b[31m', null],
  });
  t.equal(
    await printed(() => frame.show(1)),
    [
      '+---------------------+-----+----------+',
      '|                   t |   x | s        |',
      '+---------------------+-----+----------+',
      '| 1152921504606846977 | 0.1 | \\x1b[31m |',
      '+---------------------+-----+----------+',
      'The first 1 rows are shown.',
    ].join('\n'),
  );
  t.equal(await printed(() => frame.printSchema()), 't: int64\nx: float32\ns: string');
});

t.test('rows go to Arrow and back, and stream', async (t) => {
  const table = await objects.toArrow();
  t.strictSame([...table.getChild('class')], ['car', 'car', 'bus', null]);
  t.strictSame(await (await pf.fromArrow(table)).collect(), await objects.collect());
  const seen = [];
  for await (const { n } of numbers(300_000).filter('n % 2 = 1')) if (seen.push(n) === 3) break;
  t.strictSame(seen, [1, 3, 5]);
  await t.rejects(objects.count({ signal: AbortSignal.abort(new Error('no more')) }), /no more/);
});
