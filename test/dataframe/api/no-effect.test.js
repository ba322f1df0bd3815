import * as library from 'pointframe';
import { connect, contains, cuboid, functions, when } from 'pointframe';
import t from 'tap';
import { session } from '../../support/session.js';

t.test('arguments that would have no effect are refused', async (t) => {
  const pf = await session(t, { threads: 0 });
  const frame = pf.createDataFrame([{ a: 1, b: 2 }]);
  const rdd = pf.parallelize([1]);
  t.throws(() => rdd.union(rdd, rdd), /union takes one argument, not 2. Use pf.union/);
  for (const verb of ['union', 'unionByName'])
    t.throws(() => frame[verb](frame, frame), /one argument, not 2/);
  for (const verb of ['filter', 'where']) t.throws(() => frame[verb]('a > 0', 'b > 5'), /with AND/);
  t.throws(() => frame.distinct('a'), /no argument, not 1. Use dropDuplicates/);
  t.throws(() => frame.limit(10, 5), /Use offset/);
  t.throws(() => frame.fillNull(0, ['a']), /fillNull takes one argument/);
  t.throws(() => frame.groupBy('a').count('b'), /Use agg/);
  t.throws(() => frame.filter((p) => p.a.gt(0).and(p.b.gt(0), p.b.gt(5))), /and takes one argument/);
  t.throws(() => frame.join(frame, 'a', { how: 'left' }), /join takes the options { type, .*not how/);
  for (const verb of ['intersect', 'except']) t.throws(() => frame[verb](frame, frame), /options { all }/);
  await t.rejects(pf.read('a.csv', 'b.csv'), /several paths as a list/);
  await t.rejects(connect('local'), /connect takes the options { master, .*not a string/);
  await t.rejects(connect({ workers: 2 }), /not workers/);
});

t.test('a condition that && or || drops is an error', async (t) => {
  const pf = await session(t, { threads: 0 });
  const frame = pf.createDataFrame([
    { a: 1, b: 2, flag: true },
    { a: 3, b: 0, flag: false },
  ]);
  const dropped = (text) => ({ code: 'NOT_AN_EXPRESSION', message: `the column ${text} for true` });
  t.throws(() => frame.filter((p) => p.a.gt(2) && p.b.gt(1)), dropped('p.a.gt(2)'));
  t.throws(() => frame.filter(({ a }) => a.gt(2) || a.lt(0)), dropped('a.gt(2)'));
  t.throws(() => frame.filter((p) => p.flag && p.b.gt(1)), dropped('p.flag'));
  t.throws(
    () => frame.select((p) => ({ c: when(p.a.gt(2) && p.flag, 1).otherwise(0) })),
    dropped('p.a.gt(2)'),
  );
  t.throws(
    () => frame.join(frame, (p, q) => p.a.eq(q.a) && contains(cuboid(q.a, q.b, 0, 1, 1, 1), p.a, p.b, p.b)),
    dropped('p.a.eq(q.a)'),
  );
  t.throws(() => frame.withColumn('c', (p) => (p.flag ? p.a : p.b)), dropped('p.flag'));
  t.throws(
    () =>
      frame.filter((p) => {
        const far = functions.abs(p.a).gt(2);
        return far && p.flag;
      }),
    dropped('far'),
  );

  // On plain values the operators mean what they say.
  const [limit, strict] = [undefined, false];
  const kept = frame.filter((p) => (strict && p.flag) || p.a.gt(limit || 2).and(p.b.lt(1)));
  t.equal(await kept.count(), 1);
  const limits = [{ least: 0 }];
  t.equal(await frame.filter((p) => p.a.gt(limits.map((p) => p.least || 2)[0])).count(), 1);
  const made = frame.select((p) => ({
    chosen: when(p.a.gt(limit || 2), true)
      .when(p.flag, false)
      .otherwise(true),
    before: functions.lag(p.flag).over({ orderBy: p.a.desc() }),
    any: functions.max(p.flag).over({}),
  }));
  t.strictSame(await made.orderBy('chosen').collect(), [
    { chosen: false, before: false, any: true },
    { chosen: true, before: null, any: true },
  ]);
  t.equal(
    await frame
      .select((p) => [p.a.gt(limit || 2).alias('far')])
      .filter('far')
      .count(),
    1,
  );
});

t.test('a misspelt option is refused', async (t) => {
  const pf = await session(t);
  const points = pf.createDataFrame([{ x: 1, y: 2, z: 3 }]);
  const [options, refusal] = [{ requires: 'recall > 0.9' }, /takes the options .* not requires/];
  const ofOne =
    'evaluate validate label cutObjects checkAnnotations features heightAboveGround knn thin removeOutliers';
  for (const name of ofOne.split(' '))
    await t.rejects(async () => library[name](points, options), refusal, name);
  for (const name of ['score', 'joinVolumes'])
    await t.rejects(async () => library[name](points, points, options), refusal, name);
  for (const name of ['view', 'compactStore', 'repartitionByMorton'])
    await t.rejects(library[name](points, options), refusal, name);
  for (const name of ['read', 'readVolumes', 'readDrive', 'readDetections'])
    await t.rejects(pf[name]('points.parquet', options), refusal, name);
  await t.rejects(points.write('points.parquet', options), refusal);
  await t.rejects(points.write('tiles/*.laz'), /tiles.\*.laz is a pattern/);
  await t.rejects(library.writeStore(points, 'store', options), refusal);
  t.throws(() => points.joinAsOf(points, options), refusal);
  t.throws(() => functions.rowNumber().over(options), refusal);
});
