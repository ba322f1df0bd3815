import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { mock } from 'node:test';
import t from 'tap';
import { count, sum } from 'pointframe';
import { mergedRanges, splitSkewed } from '#dist/dataframe/physical/shuffle-ranges.js';
import { scratchFolder } from '../support/environment.js';
import { session, unordered } from '../support/session.js';

const pf = await session(t, { partitions: 4 });
const folder = scratchFolder(t);
const ROWS = 300_000;
const fill = (Type, value) => Type.from({ length: ROWS }, (_, i) => value(i));
const source = pf.createDataFrame({
  n: fill(Int32Array, (i) => i),
  k: fill(Int32Array, (i) => i % 100),
  z: fill(Float64Array, (i) => (i === 5 ? NaN : i / 1000)),
});
await source.write(join(folder, 'points.parquet'));
const points = await pf.read(join(folder, 'points.parquet'));
const kinds = pf.createDataFrame({ k: Int32Array.of(1, 2, 3), name: ['a', 'b', 'c'] });

const lines = (frame) => frame.explain().replaceAll(`${folder}/`, '').split('\n');
const operators = (frame) => lines(frame).map((line) => line.trim().split(' ')[0]);

t.test('constants fold, filters reach the scan, and only what is needed is read', async (t) => {
  const query = points
    .withColumn('m', 'n')
    .join(kinds, 'k')
    .filter("m < 5 * 2 AND name != 'b'")
    .select('name');
  t.strictSame(lines(query), [
    'HashJoin inner on k = k',
    '  Filter n < 10',
    '    Scan parquet points.parquet [n, k] where n in ..10 (1 of 1 files, 1 of 3 row groups)',
    "  Filter name != 'b'",
    '    Rows [k, name] (3)',
  ]);
  t.strictSame(await query.collect(), [{ name: 'a' }, { name: 'c' }]);
});

t.test('statistics never hide a NaN, which is greater than any number', async (t) => {
  t.strictSame(await points.filter('z > 1000').select('n').collect(), [{ n: 5 }]);
  t.match(points.filter('z BETWEEN 1000 AND 2000').explain(), /[01] of 3 row groups/);
  t.equal(await points.filter('z BETWEEN 1000 AND 2000').count(), 0);
});

t.test('a guard stays before what it guards', async (t) => {
  const ratios = points.withColumn(
    'heavy',
    "length(repeat(concat('a', 'b', k), k)) + length(repeat(concat('a', 'b', k), k))",
  );
  t.equal(await ratios.limit(200).filter('heavy > 0 AND 100 / k > 50').count(), 2);
  t.equal(await points.filter('CASE WHEN n >= 0 THEN true ELSE 1 / 0 > 1 END').count(), ROWS);
});

t.test('a filter that drops the padded rows makes an outer join inner', async (t) => {
  t.match(points.join(kinds, 'k', 'left').filter("name = 'a'").explain(), /HashJoin inner/);
  t.match(points.join(kinds, 'k', 'left').filter('name IS NULL').explain(), /HashJoin left/);
});

t.test('joins are ordered so that no cross join is needed, and the small side is broadcast', async (t) => {
  const others = kinds.rename({ k: 'j', name: 'label' });
  const query = kinds
    .crossJoin(others)
    .crossJoin(points.rename({ k: 'key' }))
    .filter('key = k AND n = j');
  t.notMatch(query.explain(), /LoopJoin|Shuffle/);
  t.equal(await query.count(), 3);
});

t.test(
  'aggregation is partial before the shuffle, and a sort under a limit keeps only the top',
  async (t) => {
    t.match(
      points.groupBy('k').count().explain(),
      /Aggregate final.*\n *Shuffle by hash of k into 4\n *Aggregate partial/,
    );
    t.strictSame(operators(points.orderBy('k').select('n').limit(5)), [
      'Project',
      'Top',
      'Shuffle',
      'Top',
      'Scan',
    ]);
  },
);

t.test('rows that lie as needed are not shuffled again, after a cache too', async (t) => {
  const shuffles = (frame) => operators(frame).filter((name) => name === 'Shuffle').length;
  const byKey = points.repartition(5, 'k');
  t.equal(shuffles(byKey.groupBy('k', 'n').count()), 1);
  t.equal(
    shuffles(
      points
        .groupBy('k')
        .count()
        .join(points.groupBy('k').agg({ s: sum('n') }), 'k', 'full'),
    ),
    2,
  );
  byKey.cache();
  const joined = byKey.join(byKey.groupBy('k').count(), 'k');
  t.equal(shuffles(joined), 0);
  t.strictSame(await joined.agg({ s: sum('count') }).first(), { s: ROWS * 3000 });
  t.equal(shuffles(byKey.unpersist()), 1);
  t.equal(await joined.count(), ROWS);
});

t.test('a cached frame is computed once', async (t) => {
  const path = join(scratchFolder(t), 'once.parquet');
  await kinds.write(path);
  const cached = (await pf.read(path)).cache();
  t.equal(await cached.count(), 3);
  await points.limit(1).write(path, { overwrite: true });
  t.strictSame(await cached.collect(), await kinds.collect());
  await t.rejects(cached.unpersist().collect(), /has changed/);
});

t.test('a broadcast that proves too large gives way to a shuffle', async (t) => {
  const small = await session(t, { memory: '2MB' });
  const rows = await small.read(join(folder, 'points.parquet'));
  const query = rows.join(rows.filter('k * 0 = 0 AND n * 0 = 0').select('n'), 'n').agg({ n: count() });
  t.match(query.explain(), /Broadcast/);
  t.notMatch(await query.explain({ analyze: true }), /Broadcast/);
  t.strictSame(await query.first(), { n: ROWS });
});

t.test('small partitions are merged, and a skewed one is split by its maps', async (t) => {
  const sizes = [10, 20, 5e6, 4e7, 5e6];
  t.strictSame(splitSkewed(mergedRanges(sizes), sizes, 3), [
    { from: 0, to: 2 },
    { from: 2, to: 3 },
    ...[0, 1, 2].map((map) => ({ from: 3, to: 4, maps: [map, map + 1] })),
    { from: 4, to: 5 },
  ]);

  const tight = await session(t, { memory: '16MB', partitions: 8 });
  const keys = (length, key) =>
    tight.createDataFrame({ k: BigInt64Array.from({ length }, (_, i) => BigInt(key(i))) });
  const joined = keys(2_600_000, (i) => (i % 10 === 0 ? i : 7)).join(
    keys(300_000, (i) => i),
    'k',
    'left',
  );
  const reads = mock.method(tight.context.engine, 'readShuffle');
  const parts = await joined.write(join(folder, 'skew.parquet'));
  t.ok(reads.mock.calls[0].arguments[1].filter((range) => range.maps).length >= 4, 'the hot key is split');
  t.equal(parts.rows, 2_600_000);
  const hot = joined
    .filter('k_right = 7 OR k_right IS NULL')
    .groupBy({ matched: 'k_right IS NOT NULL' })
    .count();
  t.strictSame(await hot.orderBy('matched').collect(), [
    { matched: false, count: 230_000 },
    { matched: true, count: 2_340_000 },
  ]);
});

t.test('analysis counts the rows of each operator once', async (t) => {
  const text = await points.filter('k < 10').orderBy('z').explain({ analyze: true });
  t.strictSame(
    [...text.matchAll(/\{(\d+) rows, [\d.]+ ms\}/g)].map((match) => Number(match[1])),
    [30_000, 30_000, 30_000, ROWS],
  );
});

t.test('a partitioned write makes key=value folders, and a filter reads only some', async (t) => {
  const out = join(folder, 'by-name');
  const names = pf.createDataFrame({ name: ['../up', 'a b', null, 'a b', 'é=/%'], v: [1, 2, 3, 4, 5] });
  t.strictSame(await names.write(out, { partitionBy: 'name' }), { rows: 5, files: 4 });
  t.strictSame(
    readdirSync(out).filter((name) => !name.startsWith('.')),
    ['name=%2E.%2Fup', 'name=__HIVE_DEFAULT_PARTITION__', 'name=a b', 'name=é%3D%2F%25'],
  );
  const back = await pf.read(out);
  t.strictSame(unordered(await back.select('name', 'v').collect()), unordered(await names.collect()));
  t.match(back.filter("name = 'a b'").explain(), /1 of 4 files/);
  await t.rejects(names.write(out, { partitionBy: 'name' }), /exists already/);
  await t.rejects(
    names.withColumn('v', 'v / (v - 5)').write(out, { partitionBy: 'name', overwrite: true }),
    /zero/,
  );
  t.equal(await (await pf.read(out)).count(), 5);
});

t.test('a schema is checked against the file, and hidden columns appear when asked for', async (t) => {
  const path = join(folder, 'points.parquet');
  t.strictSame(await (await pf.read(path, { schema: { k: 'int64', z: 'float64' } })).first(), {
    k: 0n,
    z: 0,
  });
  await t.rejects(
    pf.read(path, { schema: { z: 'float32' } }),
    /points.parquet: the column `z` is float64, but the schema says float32/,
  );
  await t.rejects(pf.read(path, { schema: { zz: 'float64' } }), /points.parquet: .*no column `zz`/);
  t.strictSame(await points.filter('n = 200000').withColumn('one', '1').select('_file', '_row').collect(), [
    { _file: path, _row: 200_000n },
  ]);
});
