// Each typed function against the SQL that it stands for, whose answers other tests compare with Spark's.
import t from 'tap';
import { functions as f } from 'pointframe';
import { session } from '../../support/session.js';

const pf = await session(t);
const frame = await pf.sql(`
  SELECT * FROM VALUES
    (1, 0.25D, 0.9D, ' ab-cd ', array(3, 1, 3), array(1, 7), TIMESTAMP '2021-03-04 05:06:07', '2020-01-02', true),
    (2, 0.75D, 0.1D, 'ef-gh-i', array(2, 5), array(4), TIMESTAMP '1999-12-31 23:58:59', '2022-11-30', false),
    (4, NULL, 0.4D, 'ef-gh-i', array(9, 8), array(8, 2), TIMESTAMP '2010-07-08 09:10:11', '1980-05-06', true),
    (7, 0.55D, 0.3D, 'Jk', array(6, 1), array(6), TIMESTAMP '2024-02-29 00:00:01', '2001-09-10', true)
  AS t(id, a, b, name, items, others, time, day, flag)`);

/** An argument that the function takes as a string, and not as the name of a column. */
const text = (value) => ({ value, sql: `'${value}'` });
const SQUARE = "ST_GeomFromText('POLYGON ((0 0, 0.5 0, 0.5 1, 0 1, 0 0))')";

/** Names of functions, and the arguments that each is called with. */
const SCALARS = [
  ['abs ceil floor cbrt sqrt exp expm1 log log10 log2 log1p signum rint degrees radians isnull isnan', 'a'],
  ['sin cos tan asin acos atan sinh cosh tanh', 'a'],
  ['atan2 hypot pow greatest least nullif nanvl coalesce array hash ST_Point', 'a', 'b'],
  ['round bround', 'a', 1],
  ['pmod tryAdd trySubtract tryMultiply tryDivide shiftleft shiftright', 'id', 3],
  ['widthBucket', 'b', 0, 1, 5],
  ['rand randn', 7],
  ['not', 'flag'],
  ['sequence', 'id', 12, 3],
  ['size arrayMin arrayMax arrayDistinct reverse', 'items'],
  ['elementAt tryElementAt arrayContains arrayPosition', 'items', 1],
  ['arrayUnion arrayIntersect arrayExcept concat', 'items', 'others'],
  ['slice', 'items', 2, 1],
  ['sortArray', 'items', false],
  ['arrayJoin', 'items', text('+')],
  ['flatten', 'array(items, others)'],
  ['length upper lower initcap trim ltrim rtrim md5 sha1 base64 hex', 'name'],
  ['toJson', 'items'],
  ['formatString', text('%d:%s'), 'id', 'name'],
  ['concatWs', text('/'), 'name', 'day'],
  ['substring', 'name', 2, 3],
  ['substringIndex split', 'name', text('-'), 2],
  ['lpad rpad', 'name', 9, text('*')],
  ['repeat', 'name', 2],
  ['instr', 'name', text('-')],
  ['replace regexpReplace', 'name', text('-'), text('+')],
  ['regexpExtract', 'name', text('(.)-(.)'), 2],
  ['year quarter month dayofmonth dayofweek dayofyear weekofyear hour minute second lastDay', 'time'],
  ['unixSeconds unixMillis unixMicros unixNanos', 'time'],
  ['timestampSeconds timestampMillis timestampMicros timestampNanos', 'id'],
  ['dateAdd dateSub addMonths', 'time', 'id'],
  ['datediff', 'time', 'to_date(day)'],
  ['makeDate', 2020, 'id', 15],
  ['dateTrunc', text('month'), 'time'],
  ['timestampadd', { value: 'HOUR', sql: 'HOUR' }, 'id', 'time'],
  ['timestampdiff', { value: 'DAY', sql: 'DAY' }, 'time', 'to_timestamp(day)'],
  ['dateFormat', 'time', text('yyyy/MM')],
  ['toDate toTimestamp tryToTimestamp', 'day', text('yyyy-MM-dd')],
  ['point', 'id', 'b', 3],
  ['distance', 'point(id, b, 0)', 'point(1, 2, 3)'],
  ['contains', 'cuboid(0, 0, 0, 5, 5, 5)', 'id', 'b', 0],
  ['cuboid', 'id', 'b', 0, 1, 2, 3, 0.5],
  ['withMargin', 'cuboid(0, 0, 0, 5, 4, 3)', 'b'],
  ['ST_AsText ST_ConvexHull', SQUARE],
  ['ST_Contains ST_Covers', SQUARE, 'ST_Point(b, b)'],
  ['prism', SQUARE, 'b', 'id'],
];

const AGGREGATES = [
  ['count sum min max avg mean median stddev stddevSamp stddevPop variance varSamp varPop', 'a'],
  ['mode approxCountDistinct collectList collectSet', 'name'],
  ['countIf boolAnd boolOr', 'flag'],
  ['corr covarSamp covarPop minBy maxBy', 'a', 'b'],
  ['first last anyValue', 'a', true],
  ['percentile percentileApprox', 'b', 0.25],
];

const WINDOWS = [
  ['rowNumber rank denseRank percentRank cumeDist'],
  ['ntile', 3],
  ['nthValue', 'id', 2],
  ['lag lead', 'id', 2, -1],
];

/** `[name, column, sql]` for each function of a table. */
const callsOf = (table) =>
  table.flatMap(([names, ...args]) =>
    names.split(' ').map((name) => {
      const sqlName = name.startsWith('ST_') ? name : name.replace(/[A-Z]/g, '_$&').toLowerCase();
      const sql = `${sqlName}(${args.map((arg) => arg.sql ?? arg).join(', ')})`;
      return [name, f[name](...args.map((arg) => arg.value ?? arg)), sql];
    }),
  );

const valuesOf = async (rows) => (await rows.collect()).map((row) => row.v);
const selected = (column) => valuesOf(frame.withColumn('v', column).orderBy('id').select('v'));

await t.test('scalar functions', async (t) => {
  for (const [name, column, sql] of callsOf(SCALARS))
    t.strictSame(await selected(column), await selected(f.expr(sql)), name);
});

await t.test('aggregates', async (t) => {
  for (const [name, column, sql] of callsOf(AGGREGATES))
    t.strictSame(
      await valuesOf(frame.agg({ v: column })),
      await valuesOf(frame.agg({ v: f.expr(sql) })),
      name,
    );
  t.strictSame(await valuesOf(frame.agg({ v: f.sumDistinct('id % 3') })), [3]);
});

await t.test('window functions', async (t) => {
  for (const [name, column, sql] of callsOf(WINDOWS)) {
    const expected = await selected(f.expr(`${sql} OVER (ORDER BY name)`));
    t.strictSame(await selected(column.over({ orderBy: 'name' })), expected, name);
  }
});

await t.test('operations on bits', async (t) => {
  const id = f.col('id');
  t.strictSame(await selected(id.bitwiseAND(6)), [0, 2, 4, 6]);
  t.strictSame(await selected(id.bitwiseOR(6)), [7, 6, 6, 7]);
  t.strictSame(await selected(id.bitwiseXOR(6)), [7, 4, 2, 1]);
});

await t.test('each order puts nulls where it says', async (t) => {
  const idsBy = (order) => valuesOf(frame.orderBy(order).select('id AS v'));
  const a = f.col('a');
  for (const order of [f.asc('a'), a.asc(), a.ascNullsFirst()])
    t.strictSame(await idsBy(order), [4, 1, 7, 2]);
  for (const order of [f.desc('a'), a.desc(), a.descNullsLast()])
    t.strictSame(await idsBy(order), [2, 7, 1, 4]);
  t.strictSame(await idsBy(a.ascNullsLast()), [1, 7, 2, 4]);
  t.strictSame(await idsBy(a.descNullsFirst()), [4, 2, 7, 1]);
});

await t.test('sortWithinPartitions leaves each row in its partition', async (t) => {
  const rdd = pf.parallelize(
    [1, 3, 2, 6, 4, 5].map((v) => ({ v })),
    2,
  );
  t.equal(await rdd.getNumPartitions(), 2);
  const sorted = pf.createDataFrame(rdd, { v: 'int32' }).sortWithinPartitions('v DESC');
  t.strictSame(await valuesOf(sorted), [3, 2, 1, 6, 5, 4]);
});
