import {
  type Bound,
  type DataType,
  intersectRanges,
  isFloat,
  isInteger,
  spanRanges,
  type ValueRange,
} from '../../columnar/index.js';
import { type Call, type ColumnRef, type Expr, isCall, substitute } from '../expression/index.js';
import { impliedBounds } from '../functions/index.js';
import type { Rule } from './rule.js';

type Ranges = Map<string, ValueRange>;

const MIRRORED: Readonly<Record<string, string>> = { '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

const isSmallInteger = (type: DataType): boolean => isInteger(type) && !type.kind.endsWith('64');

/** The column that `expr` is, perhaps under a cast that changes no value. */
function columnOf(expr: Expr): ColumnRef | undefined {
  if (expr.kind === 'column') return expr;
  if (!isCall(expr, 'cast')) return undefined;
  const from = expr.args[0].type;
  const exact =
    (isInteger(from) && isInteger(expr.type)) ||
    (expr.type.kind === 'float64' && (isFloat(from) || isSmallInteger(from)));
  return exact ? columnOf(expr.args[0]) : undefined;
}

function boundOf(expr: Expr): Bound | undefined {
  if (expr.kind !== 'literal') return undefined;
  const { value, type } = expr;
  if (typeof value === 'number')
    return Number.isNaN(value) ? undefined : type.kind === 'float32' ? Math.fround(value) : value;
  return typeof value === 'bigint' || typeof value === 'string' ? value : undefined;
}

/** The ranges that a function's definition states, such as the box around a constant volume. */
function statedRanges(node: Call, limit?: number): Ranges {
  return new Map(
    impliedBounds(node, limit).flatMap(({ of, min, max }) => {
      const column = columnOf(of);
      return column && !Number.isNaN(min) && !Number.isNaN(max) ? [[column.name, { min, max }] as const] : [];
    }),
  );
}

function comparisonRange(operator: string, operand: Expr, other: Expr): Ranges {
  const column = columnOf(operand);
  const bound = boundOf(other);
  if (!column && operand.kind === 'call' && typeof bound === 'number' && !operator.startsWith('>')) {
    return statedRanges(operand, bound);
  }
  if (!column || bound === undefined) return new Map();
  // NaN is above every number, so only an upper bound rules it out.
  const above = { min: bound, nan: isFloat(column.type) };
  const range =
    operator === '=' ? { min: bound, max: bound } : operator.startsWith('<') ? { max: bound } : above;
  return new Map([[column.name, range]]);
}

function inAny(alternatives: readonly Ranges[]): Ranges {
  return alternatives.reduce((a, b) => {
    const shared = [...a].filter(([name]) => b.has(name));
    return new Map(shared.map(([name, range]) => [name, spanRanges(range, b.get(name)!)]));
  });
}

/** For some columns, a range that holds their value in every row where the predicate is true. */
function impliedRanges(predicate: Expr): Ranges {
  const ranges: Ranges = new Map();
  if (predicate.kind !== 'call') return ranges;
  const { name, args } = predicate;
  if (name === 'or') return inAny(args.map(impliedRanges));
  if (name === 'in' && args.length > 1)
    return inAny(args.slice(1).map((item) => comparisonRange('=', args[0], item)));
  if (Object.hasOwn(MIRRORED, name)) {
    return args[0].kind === 'literal'
      ? comparisonRange(MIRRORED[name], args[1], args[0])
      : comparisonRange(name, args[0], args[1]);
  }
  if (name !== 'and') return statedRanges(predicate);
  for (const [column, range] of args.flatMap((term) => [...impliedRanges(term)])) {
    ranges.set(column, ranges.has(column) ? intersectRanges(ranges.get(column)!, range) : range);
  }
  return ranges;
}

/** Lets a scan skip the files, folders and row groups that lie outside the ranges that a filter implies. */
export const pushRangesIntoScans: Rule = {
  name: 'push-ranges-into-scans',
  rewrite(plan) {
    if (plan.kind !== 'filter' || plan.input.kind !== 'scan' || plan.input.ranges.size > 0) return plan;
    // The predicate may know a column by another name than the source does, such as `x_right`.
    const own = new Map(plan.input.output.map((column) => [column.id, column]));
    const ranges = impliedRanges(substitute(plan.predicate, own));
    // The filter stays: a row group that meets the ranges may hold rows outside them.
    return ranges.size === 0 ? plan : { ...plan, input: { ...plan.input, ranges } };
  },
};
