import {
  type Allocator,
  arrayTypeOf,
  type Column,
  type DataType,
  dictionaryColumn,
  type FixedColumn,
  fixedColumn,
  type FlatColumn,
  isFlat,
  listColumn,
  type ListType,
  nullColumn,
  runColumn,
  sameType,
  structColumn,
  type StructType,
} from '../../columnar/index.js';

type Refuse = (value: bigint) => never;

const isBig = (array: unknown): array is BigInt64Array | BigUint64Array =>
  array instanceof BigInt64Array || array instanceof BigUint64Array;

function widenNumbers(column: FixedColumn, type: DataType, allocator: Allocator, refuse: Refuse): FlatColumn {
  const { values: from, validity, length } = column;
  const to = allocator.take(arrayTypeOf(type), length);
  if (isBig(from)) {
    const big = isBig(to);
    for (let i = 0; i < length; i++) {
      const value = from[i];
      to[i] = big ? value : Number(value);
      if ((to[i] < value || to[i] > value) && validity?.[i] !== 0) refuse(value);
    }
  } else if (isBig(to)) {
    for (let i = 0; i < length; i++) to[i] = BigInt(from[i]);
  } else {
    to.set(from);
  }
  return fixedColumn(type, to, validity);
}

function widenFlat(column: FlatColumn, type: DataType, allocator: Allocator, refuse: Refuse): FlatColumn {
  if (sameType(column.type, type)) return column;
  if (column.layout === 'list') {
    const items = widenFlat(column.items, (type as ListType).element, allocator, refuse);
    return listColumn(type, column.offsets, items, column.validity);
  }
  if (column.layout === 'struct') {
    const own = (column.type as StructType).fields;
    const children = (type as StructType).fields.map((field) => {
      const at = own.findIndex(({ name }) => name === field.name);
      return at < 0
        ? nullColumn(field.type, column.length)
        : widenFlat(column.children[at], field.type, allocator, refuse);
    });
    return structColumn(type, column.length, children, column.validity);
  }
  if (column.type.kind === 'null') return nullColumn(type, column.length);
  return widenNumbers(column as FixedColumn, type, allocator, refuse);
}

/** The column under a type that `widerType` gave. `refuse` hears of a value that would change. */
export function widenColumn(column: Column, type: DataType, allocator: Allocator, refuse: Refuse): Column {
  if (isFlat(column)) return widenFlat(column, type, allocator, refuse);
  const values = widenFlat(column.values, type, allocator, refuse);
  if (values === column.values) return column;
  return column.layout === 'runs' ? runColumn(values, column.ends) : dictionaryColumn(values, column.indices);
}
