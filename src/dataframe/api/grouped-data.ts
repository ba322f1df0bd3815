import { refuseMoreArguments } from '../../advice.js';
import { adviseOn } from '../../advice.js';
import { batchToRows, formatFloat32, STRING, type Value } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { aggregateCall } from '../aggregates/index.js';
import type { QueryContext } from '../context.js';
import { evaluateConstant } from '../evaluate/index.js';
import {
  define,
  type Definition,
  type Expr,
  printExpr,
  restrictAggregates,
  sortKey,
} from '../expression/index.js';
import { call, cast, literalOf } from '../functions/index.js';
import { batchesOf } from '../physical/execute.js';
import { limit, type Relation, sort } from '../plan/index.js';
import { constantAs, group } from './column-verbs.js';
import type { Column } from './column.js';
import type { DataFrame } from './dataframe.js';
import { Names } from './names.js';
import type { AnyRow, ColumnName, Defined, Definitions, FromColumns, With } from './row-types.js';
import { GROUP_ADVICE } from './spark-names.js';

const MAX_PIVOT_VALUES = 1000;

interface Grouping {
  readonly context: QueryContext;
  readonly relation: Relation;
  readonly keys: readonly Definition[];
  readonly pivot?: { readonly column: Expr; readonly values: readonly Value[] };
  readonly frameOf: <Row>(relation: Relation) => DataFrame<Row>;
}

/** Times and float32s are spelt by the column's type, which their JavaScript values do not tell. */
function labelOf({ type }: Expr, value: Value): string {
  if (typeof value === 'string' || value === null) return String(value);
  if (type.kind === 'float32' && typeof value === 'number') return formatFloat32(Math.fround(value));
  if (type.kind !== 'date' && type.kind !== 'timestamp') return printExpr(literalOf(value));
  return evaluateConstant(cast(constantAs(type, value), STRING)).value as string;
}

/** Each result once for each value, over the rows that have that value. One result takes the bare value as its name. */
function pivoted(
  results: readonly Definition[],
  { column, values }: NonNullable<Grouping['pivot']>,
): Definition[] {
  return values.flatMap((value) => {
    const constant = literalOf(value);
    const label = labelOf(column, value);
    const matches = call('<=>', [column, constant]);
    return results.map((result) =>
      define(
        results.length === 1 ? label : `${label}_${result.column.name}`,
        restrictAggregates(result.value, matches),
      ),
    );
  });
}

/** The rows of a DataFrame in groups, waiting for `agg`. */
export class GroupedData<Row, Keys> {
  /** @internal */
  constructor(private readonly grouping: Grouping) {}

  /** A row a group: its keys, then these results. `agg({ points: count(), top: max('z') })` */
  agg<D extends Definitions>(results: FromColumns<Row, D>): DataFrame<With<Keys, Defined<Row, D>>>;
  agg(...results: Column[]): DataFrame;
  agg(...results: unknown[]): DataFrame {
    const { context, relation } = this.grouping;
    return this.finish(new Names(context, relation).definitions(results));
  }

  /** A row a group: its keys, then `count`. */
  count(): DataFrame<With<Keys, { count: number }>> {
    refuseMoreArguments(arguments.length, 0, 'count', "agg({ n: count('name') })");
    return this.finish([define('count', aggregateCall('count', [], {}))]);
  }

  /** Makes `agg` give a column for each of `values`. Without them, a job finds them first. */
  pivot(column: ColumnName<Row>, values: readonly unknown[]): GroupedData<Row, AnyRow>;
  pivot(column: ColumnName<Row>): Promise<GroupedData<Row, AnyRow>>;
  pivot(
    name: string,
    values?: readonly unknown[],
  ): GroupedData<Row, AnyRow> | Promise<GroupedData<Row, AnyRow>> {
    const column = new Names(this.grouping.context, this.grouping.relation).expression(name);
    const over = (found: readonly Value[]): GroupedData<Row, AnyRow> =>
      new GroupedData({ ...this.grouping, pivot: { column, values: found } });
    return values ? over(values as Value[]) : this.valuesOf(column).then(over);
  }

  private async valuesOf(column: Expr): Promise<Value[]> {
    const { plan, columns } = group(this.grouping.relation, [define('value', column)], []);
    const values: Value[] = [];
    for await (const batch of batchesOf(
      this.grouping.context,
      limit(sort(plan, [sortKey(columns[0])]), MAX_PIVOT_VALUES + 1),
    )) {
      values.push(...batchToRows(columns, batch).map((row) => row.value));
    }
    if (values.length <= MAX_PIVOT_VALUES) return values;
    throw new QueryError(
      'TOO_MANY_VALUES',
      `\`${printExpr(column)}\` has over ${MAX_PIVOT_VALUES} values. List those to pivot on.`,
    );
  }

  private finish<Result>(results: readonly Definition[]): DataFrame<Result> {
    const { relation, keys, pivot, frameOf } = this.grouping;
    return frameOf(group(relation, keys, pivot ? pivoted(results, pivot) : results));
  }
}

adviseOn(GroupedData.prototype, GROUP_ADVICE);
