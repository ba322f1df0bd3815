/** Spark's methods of frames and columns that go by other names here. */
import type { Advice } from '../../advice.js';

export const FRAME_ADVICE: Advice = {
  'withColumnRenamed withColumnsRenamed toDF': "rename({ old: 'new' })",
  sort: "orderBy('a', 'b DESC')",
  selectExpr: "select('a', 'b + 1 AS c')",
  unionAll: 'union(other)',
  intersectAll: 'intersect(other, { all: true })',
  exceptAll: 'except(other, { all: true })',
  subtract: 'except(other)',
  fillna: 'fillNull(value)',
  dropna: 'dropNull(...names)',
  drop_duplicates: 'dropDuplicates(...names)',
  groupby: 'groupBy(...names)',
  'rollup cube': 'GROUP BY ROLLUP or CUBE in SQL',
  'unpivot melt': 'UNPIVOT in SQL',
  'persist checkpoint localCheckpoint': 'cache()',
  head: 'take(n), or first()',
  isEmpty: '(await df.first()) === undefined',
  summary: 'describe(...names)',
  'alias as': 'a callback to tell the sides of a join apart: a.join(b, (a, b) => a.id.eq(b.id))',
  col: "col('name'), which is imported",
  'createTempView registerTempTable createGlobalTempView': 'createOrReplaceTempView(name)',
  'toPandas collectAsList': 'collect(), or toArrow()',
  'foreach toLocalIterator': 'for await (const row of df)',
  'map flatMap mapPartitions mapInPandas mapInArrow': 'mapBatches(fn, schema), or go through df.rdd',
};

export const GROUP_ADVICE: Advice = {
  sum: "agg({ total: sum('a') })",
  'avg mean': "agg({ mean: avg('a') })",
  min: "agg({ least: min('a') })",
  max: "agg({ most: max('a') })",
};

export const COLUMN_ADVICE: Advice = {
  'as name': 'alias(name)',
  'equalTo equals': 'eq(other)',
  notEqual: 'ne(other)',
  geq: 'ge(other)',
  leq: 'le(other)',
  isin: 'isIn(...values)',
  multiply: 'times(other)',
  divide: 'div(other)',
  astype: 'cast(type)',
  startswith: 'startsWith(text)',
  endswith: 'endsWith(text)',
};

/** For Spark's chains, such as `df.write.parquet(path)` and `df.na.fill(0)`. */
export const WRITE_ADVICE: Advice = {
  'parquet csv json format mode option options partitionBy save':
    'await df.write(path, { overwrite, partitionBy })',
};
export const READ_ADVICE: Advice = {
  'parquet csv json format schema option options load': 'await pf.read(path, options)',
};
export const NULL_ADVICE: Advice = { fill: 'fillNull(value)', drop: 'dropNull(...names)' };
