/** Results as small tables on the driver, with a leading column for each key that they are split by. */
import { batchFromRows, type DataType, type Row, type Schema } from '../columnar/index.js';
import { DataFrame, local, type QueryContext } from '../dataframe/index.js';
import { UsageError } from '../errors.js';

/** Columns or SQL expressions, which may end in `AS name`. */
export type SliceKeys = string | readonly string[];

export interface Table {
  readonly schema: Schema;
  readonly rows: readonly Row[];
}

export const fieldsOf = (types: Readonly<Record<string, DataType>>): Schema =>
  Object.entries(types).map(([name, type]) => ({ name, type }));

export function frameOfTable(context: QueryContext, { schema, rows }: Table): DataFrame {
  const plan = local(schema, batchFromRows(schema, rows));
  return new DataFrame(context, { plan, columns: plan.output, hidden: [] });
}

/** The names and types of the keys. None may be named as a column of `tables`. */
export function sliceSchema(frame: DataFrame, keys: readonly string[], tables: readonly Schema[]): Schema {
  if (keys.length === 0) return [];
  const taken = new Set(tables.flat().map(({ name }) => name.toLowerCase()));
  return frame.select(...keys).relation.columns.map(({ name, type }) => {
    if (!taken.has(name.toLowerCase())) return { name, type };
    throw new UsageError(
      'BAD_OPTION',
      `The results have a column \`${name}\` of their own. Give the slices another name, as in "${name} AS slice".`,
    );
  });
}

/** Null where it is undefined. */
export const ratio = (part: number, whole: number): number | null => (whole > 0 ? part / whole : null);

/** The mean of those that are not null. */
export function meanOf(values: readonly (number | null)[]): number | null {
  const known = values.filter((value) => value !== null);
  return ratio(
    known.reduce((sum, value) => sum + value, 0),
    known.length,
  );
}
