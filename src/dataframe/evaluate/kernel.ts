/** Runs the functions that have no generated code. */
import { nullColumn, selectRows, type Value } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { type Call, printExpr } from '../expression/index.js';
import {
  buildColumn,
  flaggedRows,
  gatherOrNull,
  literalReader,
  validityOf,
} from '../functions/column-access.js';
import type { FunctionDefinition, Kernel, KernelContext } from '../functions/definition.js';
import { Failure, failureError, isLenient } from '../functions/failure.js';
import { definitionOf } from '../functions/registry.js';

function rowKernel(call: Call, { row, tryName }: FunctionDefinition): Kernel {
  if (!row) throw new QueryError('MISPLACED_FUNCTION', `${printExpr(call)} cannot stand here.`);
  const compute = row(call) as (...args: Value[]) => unknown;
  return (args, length, allocator) => {
    const readers = args.map(literalReader);
    const values = new Array<Value>(args.length).fill(null);
    const valueAt = (i: number): unknown => {
      for (let k = 0; k < readers.length; k++) values[k] = readers[k](i);
      const result = compute(...values);
      if (!(result instanceof Failure)) return result;
      if (isLenient(call)) return null;
      throw failureError(call, result, values, tryName);
    };
    return buildColumn(call.type, length, valueAt, allocator);
  };
}

/** Shows the kernel only the rows where no argument is null. */
function skippingNulls(call: Call, kernel: Kernel): Kernel {
  return (args, length, allocator) => {
    let present: Uint8Array | undefined;
    for (const arg of args) {
      const validity = validityOf(arg, allocator);
      if (!validity?.includes(0)) continue;
      present ??= allocator.take(Uint8Array, length).fill(1);
      for (let i = 0; i < length; i++) present[i] &= validity[i];
    }
    if (!present) return kernel(args, length, allocator);
    const rows = flaggedRows(present, allocator);
    if (rows.length === 0) return nullColumn(call.type, length);
    const result = kernel(
      selectRows({ length, columns: args }, rows, allocator).columns,
      rows.length,
      allocator,
    );
    const places = allocator.take(Int32Array, length).fill(-1);
    for (let i = 0; i < rows.length; i++) places[rows[i]] = i;
    return gatherOrNull(result, places, allocator);
  };
}

export function kernelOf(call: Call, context: KernelContext): Kernel {
  const definition = definitionOf(call);
  const kernel = definition.batch?.(call, context) ?? rowKernel(call, definition);
  return definition.handlesNull ? kernel : skippingNulls(call, kernel);
}
