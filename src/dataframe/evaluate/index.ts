import { FRESH, nullColumn, Workspace } from '../../columnar/index.js';
import { type ColumnRef, type Expr, type Literal, literal } from '../expression/index.js';
import { literalReader } from '../functions/column-access.js';
import { Compiler } from './compiler.js';
import type { EvaluationContext, Evaluator, RowFilter } from './contract.js';
import { compileWithDraws } from './draws.js';

export type * from './contract.js';

/** `columns` are those of the batches to come. */
export function compileExpressions(
  exprs: readonly Expr[],
  columns: readonly ColumnRef[],
  context: EvaluationContext,
): Evaluator {
  const nodes = exprs.map((expr) =>
    compileWithDraws(expr, columns, context, (compiler, value) => compiler.value(value)),
  );
  const workspace = new Workspace();
  return (batch) => {
    if (batch.length === 0) return exprs.map((expr) => nullColumn(expr.type, 0));
    workspace.reset();
    return nodes.map((node) => node(batch, workspace));
  };
}

export function compileFilter(
  predicate: Expr,
  columns: readonly ColumnRef[],
  context: EvaluationContext,
): RowFilter {
  const select = compileWithDraws(predicate, columns, context, (compiler, test) => compiler.filter(test));
  const workspace = new Workspace();
  return (batch) => {
    workspace.reset();
    return batch.length === 0 ? new Int32Array(0) : select(batch, workspace);
  };
}

/** The value of an expression that reads no column. It throws what the expression would throw in a task. */
export function evaluateConstant(expr: Expr): Literal {
  if (expr.kind === 'literal') return expr;
  const column = new Compiler([], { partition: 0 }).value(expr)({ length: 1, columns: [] }, FRESH);
  return literal(expr.type, literalReader(column)(0));
}
