/**
 * Makes `rand()` and its kin columns of the batch. `BETWEEN` and `nullif` repeat their argument, and a
 * branch sees only some rows, yet each row must get one value wherever the same call appears.
 */
import type { Allocator, Batch } from '../../columnar/index.js';
import { type ColumnRef, type Definition, type Expr, keyOf, replace } from '../expression/index.js';
import { isVolatile } from '../functions/registry.js';
import { Compiler } from './compiler.js';
import type { EvaluationContext } from './contract.js';

type Compiled<Result> = (batch: Batch, allocator: Allocator) => Result;

export function compileWithDraws<Result>(
  expr: Expr,
  columns: readonly ColumnRef[],
  context: EvaluationContext,
  compile: (compiler: Compiler, expr: Expr) => Compiled<Result>,
): Compiled<Result> {
  if (!isVolatile(expr)) return compile(new Compiler(columns, context), expr);
  const draws = new Map<string, Definition>();
  const rest = replace(expr, (node) => {
    if (node.kind !== 'call' || node.args.length > 0 || !isVolatile(node)) return undefined;
    const key = keyOf(node);
    // The ids of the other columns were given out by the driver, so these must not come from this thread's counter.
    const column: ColumnRef = {
      kind: 'column',
      id: -1 - draws.size,
      name: `${node.name}()`,
      type: node.type,
    };
    if (!draws.has(key)) draws.set(key, { column, value: node });
    return draws.get(key)!.column;
  });
  const drawn = [...draws.values()];
  const compiler = new Compiler([...columns, ...drawn.map((draw) => draw.column)], context);
  const nodes = drawn.map((draw) => compiler.value(draw.value));
  const run = compile(compiler, rest);
  return (batch, allocator) => {
    const added = nodes.map((node) => node(batch, allocator));
    return run({ length: batch.length, columns: [...batch.columns, ...added] }, allocator);
  };
}
