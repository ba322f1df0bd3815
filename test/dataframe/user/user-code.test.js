import assert from 'node:assert/strict';
import { join } from 'node:path';
import t from 'tap';
import { batchUdf, count, defineType, sum, udaf, udf } from 'pointframe';
import { scratchFolder } from '../../support/environment.js';
import { session, unordered } from '../../support/session.js';

const rows = Array.from({ length: 300 }, (_, i) => ({
  id: i,
  group: `g${i % 3}`,
  x: i % 10 === 0 ? null : i / 4,
}));
const schema = { id: 'int32', group: 'string', x: 'float32' };
const column = async (frame) => (await frame.collect()).map((row) => Object.values(row)[0]);

const factor = 3;
const triple = udf({ name: 'triple', args: ['float64'], returns: 'float64' }, (x) => factor * x);
const tripleAll = batchUdf({ args: ['float64'], returns: 'float64' }, (xs) => xs.map((x) => factor * x));
const listed = udaf(
  { args: ['int32'], returns: 'string' },
  {
    zero: () => [],
    add: (ids, id) => (ids.push(id), ids),
    merge: (a, b) => a.concat(b),
    finish: (ids) => ids.join(),
  },
);

class Color {
  constructor(red, green) {
    Object.assign(this, { red, green });
  }
}
const color = defineType({
  name: 'color',
  storage: 'uint16',
  encode: ({ red, green }) => 256 * red + green,
  decode: (bits) => new Color(bits >> 8, bits & 255),
});

for (const threads of [0, 1]) {
  const pf = await session(t, { threads, partitions: 3 });
  const frame = pf.createDataFrame(pf.parallelize(rows, 4), schema);
  frame.createOrReplaceTempView('t');
  pf.registerFunction('Triple', triple);
  pf.registerFunction('listed', listed);
  const sql = async (text) => column(await pf.sql(text));

  await t.test(`scalar functions, on ${threads} threads`, async (t) => {
    const tripled = rows.map(({ x }) => x && 3 * x);
    assert.deepEqual(await column(frame.select((p) => ({ y: triple(p.x) }))), tripled);
    assert.deepEqual(await column(frame.select({ y: tripleAll('x') })), tripled);
    assert.deepEqual(await sql('SELECT triple(x) FROM t'), tripled);
    t.same(await sql('SELECT triple(2)'), [6]);
    t.same(await sql('SELECT id FROM t WHERE triple(id) < 9 ORDER BY triple(-id)'), [2, 1, 0]);
    t.same(await sql('SELECT b.id FROM t a JOIN t b ON triple(a.id) = b.id WHERE a.id = 5'), [15]);
    t.same(await sql('SELECT count(*) FROM t GROUP BY triple(id % 2)'), [150, 150]);
    t.equal(await frame.repartition(2, triple('id')).count(), 300);
    const orZero = udf({ args: ['float64', 'int64'], returns: 'list<string>', nulls: true }, (x, n) => [
      `${x ?? 0}`,
      typeof n,
    ]);
    t.same(await column(frame.limit(1).select({ y: orZero('x', 1) })), [['0', 'bigint']]);
    const isOdd = batchUdf({ args: ['int32'], returns: 'boolean' }, (ids) =>
      Uint8Array.from(ids, (id) => id % 2),
    );
    t.equal(await frame.filter(isOdd('id')).count(), 150);
    t.match(frame.filter('triple(x) > 1').explain(), 'triple(cast(x AS float64)) > 1');
  });

  await t.test(`aggregates, on ${threads} threads`, async (t) => {
    const ids = (test) =>
      rows
        .filter(test)
        .map(({ id }) => id)
        .join();
    const byGroup = frame
      .groupBy('group')
      .agg({ ids: listed('id'), n: count() })
      .orderBy('group');
    t.same(
      await byGroup.collect(),
      ['g0', 'g1', 'g2'].map((group) => ({ group, ids: ids((row) => row.group === group), n: 100 })),
    );
    t.same(await sql('SELECT listed(id) FILTER (WHERE id < 3) FROM t'), ['0,1,2']);
    t.same(await sql('SELECT listed(id) FROM t WHERE id < 0'), ['']);
    t.same(await sql('SELECT listed(DISTINCT CAST(x * 0 AS INT)) FROM t'), ['0']);
    const moving = frame.withColumn(
      'ids',
      listed('id').over({ partitionBy: 'group', orderBy: 'id', rows: [-4, 1] }),
    );
    assert.deepEqual(
      await column(moving.orderBy('id').select('ids')),
      rows.map((at) => ids(({ id, group }) => group === at.group && id >= at.id - 12 && id <= at.id + 3)),
    );
  });

  await t.test(`mapBatches and RDDs, on ${threads} threads`, async (t) => {
    const seen = pf.accumulator();
    const mapped = frame.cache().mapBatches(
      async ({ id, x }, length) => {
        seen.add(length);
        return {
          id: id.fill(1),
          kinds: Array.from(id, () => `${id.constructor.name} ${x.constructor.name}`),
        };
      },
      { id: 'int32', kinds: 'string' },
    );
    t.same(
      await mapped
        .groupBy('kinds')
        .agg({ n: sum('id') })
        .collect(),
      [{ kinds: 'Int32Array Array', n: 300 }],
    );
    t.equal(seen.value, 300);
    assert.deepEqual(await frame.rdd.collect(), rows);
    const counts = frame.rdd.map(({ group }) => [group, 1]).reduceByKey((a, b) => a + b);
    t.same(await pf.createDataFrame(counts, { group: 'string', n: 'int64' }).orderBy('group').first(), {
      group: 'g0',
      n: 100n,
    });
  });

  await t.test(`a defined type, on ${threads} threads`, async (t) => {
    const painted = [
      { c: new Color(1, 2), more: [new Color(3, 4), null] },
      { c: null, more: [] },
    ];
    const spec = { c: color, more: 'list<color>' };
    const swap = udf({ args: [color], returns: color }, ({ red, green }) => new Color(green, red));
    for (const name of ['colors.parquet', 'colors.arrow']) {
      const path = join(scratchFolder(t), name);
      await pf.createDataFrame(painted, spec).write(path);
      const read = await pf.read(path);
      t.same(
        read.schema.map(({ type }) => type),
        ['color', 'list<color>'],
      );
      t.strictSame(await pf.createDataFrame(read.rdd, spec).collect(), painted);
      t.strictSame(await read.mapBatches((columns) => columns, spec).collect(), painted);
      t.strictSame(await read.select({ c: swap('c'), bits: 'CAST(c AS INT)' }).first(), {
        c: new Color(2, 1),
        bits: 258,
      });
    }
  });
}

await t.test('an aggregate that spills gives the same answer', async (t) => {
  const pf = await session(t, { memory: '400KB', partitions: 1 });
  const many = pf.createDataFrame(
    pf.range(0, 20_000, 1, 3).map((id) => [id, id % 5000]),
    { id: 'int32', key: 'int32' },
  );
  const expected = Array.from({ length: 5000 }, (_, key) => ({
    key,
    ids: [0, 1, 2, 3].map((i) => key + 5000 * i).join(),
  }));
  assert.deepEqual(
    unordered(
      await many
        .groupBy('key')
        .agg({ ids: listed('id') })
        .collect(),
    ),
    unordered(expected),
  );
});

await t.test('mistakes are named', async (t) => {
  const pf = await session(t);
  const frame = pf.createDataFrame(rows, schema);
  const run = (define, returns, fn) =>
    frame.select({ y: define({ name: 'mine', args: ['int32'], returns }, fn)('id') }).collect();
  await t.rejects(run(udf, 'float64', String), {
    message: 'The result of mine has the type float64, which cannot hold "0".',
  });
  await t.rejects(run(udf, 'uint8', Number), { message: /cannot hold 256/ });
  await t.rejects(
    run(batchUdf, 'int32', () => [1]),
    { message: 'The result of mine has 1 values for 300 rows.' },
  );
  await t.rejects(
    run(udf, 'int32', (id) => id.a.b),
    { name: 'JobError', stack: /TypeError.*\n.*user-code\.test\.js:\d+/ },
  );
  t.throws(() => frame.select({ y: triple('x', 'x') }), { message: '`triple` takes 1 argument, not 2.' });
  t.throws(() => frame.select({ y: triple('array(x)') }), { code: 'TYPE_MISMATCH' });
  t.throws(() => run(udf, 'int32', () => frame.count()), { message: /`frame` is a DataFrame/ });
  t.throws(() => pf.registerFunction('f', Math.abs), { code: 'BAD_ARGUMENT' });
  t.throws(() => defineType({ name: 'point', storage: 'int8', encode: Number, decode: Number }), {
    code: 'BAD_ARGUMENT',
  });
  t.throws(() => pf.createDataFrame(frame.rdd), { message: /needs a schema/ });
  await t.rejects(pf.createDataFrame(frame.rdd, { idd: 'int32' }).count(), { message: /lacks `idd`/ });
  await t.rejects(frame.mapBatches(({ id }) => ({ id }), schema).count(), {
    message: /column group from mapBatches must be an array/,
  });
});
