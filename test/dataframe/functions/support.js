import { batchFromRows, columnToValues } from '#dist/columnar/index.js';
import { compileExpressions, evaluateConstant } from '#dist/dataframe/evaluate/index.js';
import { newColumn } from '#dist/dataframe/expression/index.js';
import { bindScalar } from '#dist/dataframe/sql/index.js';

/** A SQL expression over the given columns. */
export const bind = (sql, columns = []) =>
  bindScalar(sql, columns, { functions: new Map(), views: new Map() });

export const valueOf = (sql) => evaluateConstant(bind(sql)).value;

/** Columns from `{ name: type }`. */
export const columnsOf = (types) => Object.entries(types).map(([name, type]) => newColumn({ name, type }));

/** The values of a SQL expression over rows of the given types. */
export function valuesOf(sql, types, rows, partition = 0) {
  const columns = columnsOf(types);
  const evaluate = compileExpressions([bind(sql, columns)], columns, { partition });
  return columnToValues(evaluate(batchFromRows(columns, rows))[0]);
}
