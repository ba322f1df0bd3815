/** Help for defining functions that work a row at a time. */
import type { DataType } from '../../columnar/index.js';
import type { FunctionDefinition, Parameter, RowFunction } from './definition.js';

/** A function of values, of which the last `optional` may be left out. */
export function plain(
  parameters: readonly Parameter[],
  returns: DataType,
  compute: RowFunction,
  optional = 0,
): FunctionDefinition {
  return { parameters, required: parameters.length - optional, returns, row: () => compute };
}

/** Remembers the last answer, since a pattern is nearly always the same in every row. */
export function lastRemembered<T>(compute: (key: string) => T): (key: string) => T {
  let last: { key: string; value: T } | undefined;
  return (key) => {
    if (last?.key !== key) last = { key, value: compute(key) };
    return last.value;
  };
}
