/** Labels as numbers, for the formats that hold no text. */
import { isInteger } from '../../columnar/index.js';
import { type DataFrame, functions } from '../../dataframe/index.js';
import { BACKGROUND, loadClasses } from '../../metrics/index.js';
import { findColumn } from '../layouts/tables.js';
import type { LabelOptions } from './label.js';
import { type Scene, withNames } from './scene.js';

const { coalesce, col, lit, when } = functions;

const NONE = -1;

/** A class has its code among the `names`, and the others follow, `background` first. A null class or id is −1. */
export async function withCodes(
  labelled: DataFrame,
  { points, volumes, sweeps }: Scene,
  options: LabelOptions,
): Promise<{ frame: DataFrame; codes: Record<number, string> }> {
  const [kind, id] = ['class', 'id'].map((name) => (options.prefix ?? '') + name);
  const classes = await loadClasses(options);
  const found = await withNames(volumes.frame)
    .select({ name: classes.column('class', { kind: 'string' }, 'truth') })
    .distinct()
    .orderBy('name')
    .collect(options);
  const named = [...classes.names].filter(([code]) => /^\d+$/.test(code)).reverse();
  const codes = new Map(named.map(([code, name]) => [name, Number(code)]));
  for (const name of [classes.classOf(BACKGROUND, 'truth'), ...found.map((row) => row.name)]) {
    if (name !== null && !codes.has(name)) codes.set(name, Math.max(NONE, ...codes.values()) + 1);
  }
  const code = [...codes].reduce(
    (chain, [name, value]) => chain.when(col(kind).eq(name), value),
    when(col(kind).isNull(), lit(NONE)),
  );
  let frame: DataFrame = labelled.withColumn(kind, code.cast('int32'));
  // These formats hold no nulls either, and some data sets have no times.
  if (
    sweeps &&
    frame.columns.includes('timestamp') &&
    (await points.frame.select('timestamp').first(options))?.timestamp === null
  )
    frame = frame.drop('timestamp');
  const isNumber = isInteger(findColumn(frame.relation, id)!.type);
  return {
    frame: isNumber ? frame.withColumn(id, coalesce(col(id).cast('int64'), BigInt(NONE))) : frame,
    codes: Object.fromEntries([...codes].map(([name, value]) => [value, name])),
  };
}
