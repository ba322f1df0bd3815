/** Users' scalar functions as kernels. */
import { type Column, type DataType, layoutOf, valueReader, withType } from '../../columnar/index.js';
import { DataError } from '../../errors.js';
import type { UserFunction } from '../../rdd/steps/user-code.js';
import type { Call } from '../expression/index.js';
import { buildColumn, entriesOf } from '../functions/column-access.js';
import type { Kernel } from '../functions/definition.js';
import { arrayOf, columnOfArray } from './arrays.js';
import { converter, type TypeDefinition } from './conversions.js';
import type { UserCode, UserLabel } from './loaded.js';

type Reader = (row: number) => unknown;

export function readerOf(column: Column, type: DataType, types: readonly TypeDefinition[]): Reader {
  const read = valueReader(withType(column, type));
  const decode = converter(type, 'decode', types);
  return decode ? (row) => decode(read(row)) : read;
}

/** Spreading an array for each row costs more than most functions do. */
function caller(fn: UserFunction, readers: readonly Reader[]): Reader {
  const [a, b, c] = readers;
  if (readers.length === 1) return (row) => fn(a(row));
  if (readers.length === 2) return (row) => fn(a(row), b(row));
  if (readers.length === 3) return (row) => fn(a(row), b(row), c(row));
  return (row) => fn(...readers.map((read) => read(row)));
}

export function rowKernel({ body, types }: UserCode<UserFunction>, { args, type, options }: Call): Kernel {
  const name = `The result of ${(options as UserLabel).name}`;
  const plain =
    type.kind === 'float64' || type.kind === 'float32'
      ? 'number'
      : type.kind === 'boolean' || type.kind === 'string'
        ? type.kind
        : undefined;
  return (columns, length, allocator) => {
    const readers = columns.map((column, i): Reader => {
      if (layoutOf(column.type) === 'fixed' || (column.layout !== 'dictionary' && column.layout !== 'runs'))
        return readerOf(column, args[i].type, types);
      // After a join, many rows share a list or a struct, which is then made once for all of them.
      const { values, at } = entriesOf(column, allocator);
      const read = readerOf(values, args[i].type, types);
      const made = new Map<number, unknown>();
      return (row) => made.get(at[row]) ?? made.set(at[row], read(at[row])).get(at[row]);
    });
    const resultAt = caller(body, readers);
    if (!plain)
      return columnOfArray(
        Array.from({ length }, (_, row) => resultAt(row)),
        type,
        types,
        name,
      );
    const checked = (row: number): unknown => {
      const result = resultAt(row);
      return typeof result === plain ? result : valueReader(columnOfArray([result], type, types, name))(0);
    };
    return buildColumn(type, length, checked, allocator);
  };
}

export function batchKernel({ body, types }: UserCode<UserFunction>, { args, type, options }: Call): Kernel {
  const name = `The result of ${(options as UserLabel).name}`;
  return (columns, length) => {
    const result = columnOfArray(
      body(...columns.map((column, i) => arrayOf(column, args[i].type, types))),
      type,
      types,
      name,
    );
    if (result.length === length) return result;
    throw new DataError('WRONG_LENGTH', `${name} has ${result.length} values for ${length} rows.`);
  };
}
