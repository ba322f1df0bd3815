/** List functions as choices of items by index, which are then gathered. So one serves every type of item. */
import {
  type Allocator,
  type Column,
  ColumnBuilder,
  type DataType,
  INT32,
  listColumn,
  type ListColumn,
  listOf,
  type ListType,
  rowOrder,
} from '../../columnar/index.js';
import type { Call, Expr } from '../expression/index.js';
import { coerce } from './coercion.js';
import { buildColumn, entriesOf, gatherOrNull, literalReader, validityOf } from './column-access.js';
import type { FunctionDefinition, Site } from './definition.js';
import { Failure, failureError, mismatch } from './failure.js';
import { commonType } from './type-rules.js';

export const elementOf = (list: Expr): DataType => (list.type as ListType).element;

/** The items of all the arguments of one row, as indices. -1 stands for a null. */
export interface Items {
  /** The items of a list argument. */
  list(position: number): number[];
  /** An argument of the items' own type. */
  item(position: number): number;
  /** The value of any other argument. */
  value<T>(position: number): T;
  readonly compare: (a: number, b: number) => number;
  readonly isNull: (item: number) => boolean;
}

/** What each argument is to an `Items`. The last role repeats. */
type Role = 'list' | 'item' | 'value';

const roleAt = (roles: readonly Role[], position: number): Role =>
  roles[Math.min(position, roles.length - 1)];

/** Puts the items of every argument into one column, and shows them row by row. */
function pool(
  args: readonly Column[],
  roles: readonly Role[],
  allocator: Allocator,
): { column: Column; items: Items; moveTo(row: number): void } {
  const sources = args.map((arg) => entriesOf<ListColumn>(arg, allocator));
  const parts = sources.map(
    ({ values }, k) => ({ list: values.items, item: values, value: undefined })[roleAt(roles, k)],
  );
  const present = parts.filter((part) => part !== undefined);
  const builder = new ColumnBuilder(present[0].type);
  const bases = parts.map((part) => {
    const base = builder.length;
    if (part && present.length > 1) builder.append(part);
    return base;
  });
  const column = present.length > 1 ? builder.build() : present[0];
  const readers = args.map(literalReader);
  let row = 0;
  const items: Items = {
    list(position) {
      const { values, at } = sources[position];
      const indices = [];
      for (let i = values.offsets[at[row]]; i < values.offsets[at[row] + 1]; i++)
        indices.push(bases[position] + i);
      return indices;
    },
    item: (position) => bases[position] + sources[position].at[row],
    value: <T>(position: number) => readers[position](row) as T,
    compare: rowOrder(column, column),
    isNull: (item) => column.validity?.[item] === 0,
  };
  return { column, items, moveTo: (next) => (row = next) };
}

export function raise(
  call: Call,
  failure: Failure,
  args: readonly Column[],
  row: number,
  tryName?: string,
): never {
  const values = args.map((arg) => literalReader(arg)(row));
  throw failureError(call, failure, values, tryName);
}

/** Gives the lists and items among the arguments one type of item. */
function alike(
  args: readonly Expr[],
  roles: readonly Role[],
  site: Site,
): { args: Expr[]; element: DataType } {
  let element = elementOf(args[0]);
  for (const [k, arg] of args.entries()) {
    if (roleAt(roles, k) === 'value') continue;
    const common = commonType(element, roleAt(roles, k) === 'list' ? elementOf(arg) : arg.type);
    if (!common) throw mismatch(site.name, 'items of one type', args[0], arg);
    element = common;
  }
  const types = { list: listOf(element), item: element };
  return {
    args: args.map((arg, k) =>
      roleAt(roles, k) === 'value' ? arg : coerce(arg, types[roleAt(roles, k) as 'list']),
    ),
    element,
  };
}

/**
 * A function of the items of its arguments. It `gives` a list of those items or one of them, by their
 * indices, or else a value of a type. With `nullItem`, only a null list or value makes the result null.
 */
export function onItems(
  roles: readonly Role[],
  gives: 'list' | 'item' | DataType,
  compute: (items: Items, count: number) => unknown,
  { nullItem = false, ...rest }: Partial<FunctionDefinition> & { nullItem?: boolean } = {},
): FunctionDefinition {
  return {
    parameters: roles.map((role) => (role === 'list' ? 'list' : role === 'item' ? 'any' : INT32)),
    ...(nullItem && { handlesNull: true }),
    resolve(given, site) {
      const { args, element } = alike(given, roles, site);
      return site.make(args, gives === 'list' ? listOf(element) : gives === 'item' ? element : gives);
    },
    batch: (call) => (args, length, allocator) => {
      const pooled = pool(args, roles, allocator);
      const required = args.flatMap(
        (arg, k) => (nullItem && roles[k] !== 'item' && validityOf(arg, allocator)) || [],
      );
      const resultAt = (row: number): unknown => {
        if (required.some((validity) => validity[row] === 0)) return null;
        pooled.moveTo(row);
        const result = compute(pooled.items, args.length);
        return result instanceof Failure ? raise(call, result, args, row) : result;
      };
      if (typeof gives !== 'string') return buildColumn(gives, length, resultAt, allocator);
      const picked = buildColumn(
        gives === 'list' ? listOf(INT32) : INT32,
        length,
        (row) => resultAt(row) ?? (gives === 'list' ? null : -1),
        allocator,
      );
      const indices = (picked.layout === 'list' ? picked.items : picked) as Column & { values: Int32Array };
      const items = gatherOrNull(pooled.column, indices.values, allocator);
      return picked.layout === 'list' ? listColumn(call.type, picked.offsets, items, picked.validity) : items;
    },
    ...rest,
  };
}
