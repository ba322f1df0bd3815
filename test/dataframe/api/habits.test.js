import assert from 'node:assert';
import { join } from 'node:path';
import t from 'tap';
import { col, count, crsOf, max } from 'pointframe';
import { scratchFolder } from '../../support/environment.js';
import { session } from '../../support/session.js';

const pf = await session(t);
const folder = scratchFolder(t);
const rows = pf.createDataFrame({ k: [1, 2, 3], x: Float32Array.of(10, 20, 30) });
const path = join(folder, 'rows.parquet');
await rows.write(path);

t.test("Spark's forms work, or say what to write", async (t) => {
  t.strictSame(await rows.select('*', 'k + 1 AS `a b`', col('x').minus(1).alias('y')).first(), {
    k: 1,
    x: 10,
    'a b': 2,
    y: 9,
  });
  t.strictSame(rows.select([col('k'), 'x']).drop(['k']).columns, ['x']);
  t.strictSame(
    await rows.groupBy(col('k').gt(0).alias('all')).agg(max('x').alias('top'), count()).collect(),
    [{ all: true, top: 30, 'count(*)': 3 }],
  );
  t.strictSame(await rows.agg(max('k'), max('x')).first(), { 'max(k)': 3, 'max(x)': 30 });
  t.throws(() => rows.withColumnRenamed('k', 'key'), /no `withColumnRenamed` here. Use rename/);
  t.throws(() => rows.groupBy('k').sum('x'), /Use agg/);
  t.throws(() => rows.write.mode('overwrite'), /Use await df.write/);
  t.throws(() => pf.read.parquet(path), /Use await pf.read/);
  t.throws(() => rows.na.fill(0), /Use fillNull/);
  t.throws(() => col('k').isin(1), /Use isIn/);
  t.throws(() => rows.sample(false, 1), /between 0 and 1/);
});

t.test('the sides of a self-join stay apart', async (t) => {
  t.throws(() => rows.join(rows, col('k').eq(col('k'))), /compares a column with itself/);
  const file = await pf.read(path);
  t.strictSame(await file.join(file, 'k < k_right AND x_right <= 20').collect(), [
    { k: 1, x: 10, k_right: 2, x_right: 20 },
  ]);
  const upTo = (k) => rows.filter(col('k').le(k)).select('k');
  const twice = rows.join(upTo(2), 'k', 'left').join(upTo(1), 'k', 'left');
  t.equal(await twice.filter('k_right IS NULL').count(), 2);
});

t.test('a reference system lasts through the verbs', async (t) => {
  const [a, b] = await Promise.all(['EPSG:32610', 'EPSG:32611'].map((crs) => pf.read(path, { crs })));
  const wider = rows.withColumn('x', 'double(x)');
  const frames = [
    a.dropDuplicates('k').union(a),
    a.union(wider),
    wider.unionByName(a),
    a.intersect(wider),
    a.distinct().orderBy('x').fillNull(0).cache(),
    a.join(rows, 'k', 'full'),
    a.groupBy('x').count(),
  ];
  t.strictSame(
    frames.map(crsOf),
    frames.map(() => crsOf(a)),
  );
  t.throws(() => a.dropDuplicates('k').union(b), { code: 'CRS_MISMATCH' });
  t.throws(() => rows.union(a).union(b), { code: 'CRS_MISMATCH' });
});

t.test('verbs may be called in long loops', async (t) => {
  let [wide, long] = [rows.withColumn('c0', 'k'), rows];
  for (let i = 1; i <= 150; i++) [wide, long] = [wide.withColumn(`c${i}`, `c${i - 1} + k`), long.union(rows)];
  t.equal((await wide.first()).c150, 151);
  t.equal(long.explain().match(/Union/g).length, 1);
  t.equal(await long.filter('k > 1').count(), 302);
});

t.test('a chain runs up to its limit, and is refused past it', async (t) => {
  const chained = (frame, steps) =>
    Array.from({ length: steps }).reduce((last) => last.withColumn('k', '(k + k) / 2'), frame);
  const threaded = await session(t, { threads: 1 });
  t.strictSame(await chained(threaded.createDataFrame({ k: [3] }), 999).collect(), [{ k: 3 }]);
  t.throws(() => chained(rows, 1000), { code: 'PLAN_TOO_DEEP' });
});

t.test('times fill nulls and name pivoted columns', async (t) => {
  const empty = pf.createDataFrame({ d: [null], t: [null] }, { d: 'date', t: 'timestamp' });
  const day = new Date(864e5);
  t.strictSame(await empty.fillNull(day).first(), { d: day, t: 86_400_000_000_000n });
  const filled = empty.fillNull({ d: '1970-01-02', t: 5n }).withColumn('f', 'float(0.1)');
  t.strictSame(await filled.select('d', 't').first(), { d: day, t: 5n });
  const pivots = ['d', 't', 'f'].map(async (name) => (await filled.groupBy().pivot(name)).count().first());
  t.strictSame(await Promise.all(pivots), [
    { '1970-01-02': 1 },
    { '1970-01-01 00:00:00.000000005': 1 },
    { 0.1: 1 },
  ]);
});

t.test('partition keys come back with their values and types', async () => {
  const keys = [
    ['string', ['1', '2', null]],
    ['string', ['', '__HIVE_DEFAULT_PARTITION__', null]],
    ['uint8', [1, 255, null]],
    ['int32', [null, null, null]],
    ['int64', [1n, -2n, 3n]],
    ['uint64', [2n ** 64n - 1n, 0n, 1n]],
    ['float64', [1, 2, 1e21]],
    ['float32', [NaN, -Infinity, 0.1]],
    ['boolean', [true, false, null]],
    ['date', [new Date(0), new Date(-864e5), null]],
    ['timestamp', [0n, 1_700_000_000_123_456_789n, null]],
  ];
  for (const [i, [type, key]] of keys.entries()) {
    const frame = pf.createDataFrame({ v: [1, 2, 3], key }, { v: 'int32', key: type });
    await frame.write(join(folder, `${i}`), { partitionBy: 'key' });
    const back = await pf.read(join(folder, `${i}`));
    assert.deepStrictEqual(back.schema, frame.schema);
    assert.deepStrictEqual(await back.orderBy('v').collect(), await frame.collect());
    const above = (from) => from.filter(col('key').ge(key[1])).count();
    assert.equal(await above(back), await above(frame), type);
  }
});
