/**
 * Vector instructions for ranges of floats and for grid cells, which they compute several times as fast as
 * a generated loop. Nulls, other layouts and errors are left to the loop.
 */
import { type Column, fixedColumn, isFloat } from '../../columnar/index.js';
import { HeapBlock, loadKernel } from '../../wasm/index.js';
import { type Call, type ColumnRef, conjunctsOf, type Expr, isCall } from '../expression/index.js';
import type { Shortcut } from './node.js';

type Kernel = Record<
  'keepFloat32' | 'keepFloat64' | 'listRows' | 'gridCells',
  (...numbers: number[]) => number
>;
type Floats = Float32Array | Float64Array;

/** Below this, a query is not worth loading the kernel for. */
const FEWEST_ROWS = 256;

/** The blocks hold nothing between calls, so the thread keeps one set for good. */
interface Tools extends Record<'table' | 'input' | 'bits' | 'output', HeapBlock> {
  readonly kernel: Kernel;
}

let threadTools: Tools | undefined;

function tools(): Tools {
  if (threadTools) return threadTools;
  const [table, input, bits, output] = Array.from({ length: 4 }, () => new HeapBlock());
  const places = table.reserveArray(Int32Array, 256 * 8);
  for (let byte = 0; byte < 256; byte++) {
    for (let bit = 0, at = 8 * byte; bit < 8; bit++) if ((byte >> bit) & 1) places[at++] = bit;
  }
  return (threadTools = { kernel: loadKernel<Kernel>('coordinates'), table, input, bits, output });
}

/** The float column that an expression is, widened or not. */
function floatColumn(expr: Expr): ColumnRef | undefined {
  const inner = isCall(expr, 'cast') && expr.type.kind === 'float64' ? expr.args[0] : expr;
  return inner.kind === 'column' && isFloat(inner.type) ? inner : undefined;
}

const finiteNumber = (expr: Expr): number | undefined =>
  expr.kind === 'literal' && Number.isFinite(expr.value) ? (expr.value as number) : undefined;

function plainFloats(column: Column): Floats | undefined {
  const plain = column.layout === 'fixed' && !column.validity && column.length >= FEWEST_ROWS;
  return plain ? (column.values as Floats) : undefined;
}

/** The first float of the column's type from `limit` on, upwards (1) or downwards (-1). */
function closedBound(limit: number, direction: number, strict: boolean, { type }: ColumnRef): number {
  const bound = type.kind === 'float32' ? Float32Array.of(limit) : Float64Array.of(limit);
  if (bound[0] === limit ? !strict : Math.sign(bound[0] - limit) === direction) return bound[0];
  if (bound[0] === 0) bound[0] = direction * 0;
  // Floats of one sign are ordered as their bits are.
  const step = bound[0] * direction < 0 ? -1 : 1;
  if (bound instanceof Float32Array) new Int32Array(bound.buffer)[0] += step;
  else new BigInt64Array(bound.buffer)[0] += BigInt(step);
  return bound[0];
}

/** For a conjunction that only compares float columns with constants. */
export function rangeShortcut(
  predicate: Expr,
  positionOf: (column: ColumnRef) => number,
): Shortcut<Int32Array> | undefined {
  const bounds = new Map<number, { low: number; high?: number }>();
  for (const term of conjunctsOf(predicate)) {
    if (!isCall(term, '<', '<=', '>', '>=')) return undefined;
    const side = Number(term.args[0].kind === 'literal');
    const [column, limit] = [floatColumn(term.args[side]), finiteNumber(term.args[1 - side])];
    if (!column || limit === undefined) return undefined;
    const range = bounds.get(positionOf(column)) ?? { low: -Infinity };
    const strict = term.name.length === 1;
    if (term.name.startsWith(side ? '<' : '>'))
      range.low = Math.max(range.low, closedBound(limit, 1, strict, column));
    else range.high = Math.min(range.high ?? Infinity, closedBound(limit, -1, strict, column));
    bounds.set(positionOf(column), range);
  }
  const [positions, ranges] = [[...bounds.keys()], [...bounds.values()]];
  return ({ columns, length }, allocator) => {
    const arrays = positions.map((position) => plainFloats(columns[position]));
    if (!arrays.every((values) => values !== undefined)) return undefined;
    const { kernel, table, input, bits, output } = tools();
    const flags = bits.reserve(Math.ceil(length / 8)).fill(0xff);
    flags[flags.length - 1] >>= -length & 7;
    ranges.forEach(({ low, high }, k) => {
      const keep = arrays[k] instanceof Float32Array ? kernel.keepFloat32 : kernel.keepFloat64;
      keep(input.stage(arrays[k]), length, low, high ?? Infinity, high === undefined ? -1 : 0, bits.address);
    });
    const rows = output.reserveArray(Int32Array, length);
    const count = kernel.listRows(bits.address, flags.length, table.address, output.address);
    const kept = allocator.take(Int32Array, length);
    kept.set(rows.subarray(0, count));
    return kept.subarray(0, count);
  };
}

/** Splits `a ∘ constant` in float64. Anything else is itself, with the constant that changes nothing. */
function withConstant(expr: Expr, names: string[], neutral: number): [Expr, number] {
  const constant =
    isCall(expr, ...names) && expr.type.kind === 'float64' ? finiteNumber(expr.args[1]) : undefined;
  return constant === undefined ? [expr, neutral] : [(expr as Call).args[0], constant];
}

/** For `CAST(floor((x - origin) * scale) AS INT)`, with a division or with parts left out. */
export function gridShortcut(
  call: Call,
  positionOf: (column: ColumnRef) => number,
): Shortcut<Column> | undefined {
  if (!isCall(call, 'cast', 'try_cast') || call.type.kind !== 'int32') return undefined;
  const [floor] = call.args;
  if (!isCall(floor, 'floor') || floor.args.length > 1) return undefined;
  const [moved, scale] = withConstant(floor.args[0], ['*', '/'], 1);
  const [value, origin] = withConstant(moved, ['-'], 0);
  const column = floatColumn(value);
  if (!column) return undefined;
  const position = positionOf(column);
  const wide = Number(column.type.kind === 'float64');
  const divides = Number(isCall(floor.args[0], '/'));
  return ({ columns, length }, allocator) => {
    const values = plainFloats(columns[position]);
    if (!values) return undefined;
    const { kernel, input, output } = tools();
    const found = output.reserveArray(Int32Array, length);
    if (!kernel.gridCells(input.stage(values), length, wide, origin, scale, divides, output.address))
      return undefined;
    const cells = allocator.take(Int32Array, length);
    cells.set(found);
    return fixedColumn(call.type, cells);
  };
}
