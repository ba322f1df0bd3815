/** Rows, arrays and Arrow tables of the driver as a relation. The values are copied. */
import type { Table } from 'apache-arrow';
import {
  BINARY,
  BOOLEAN,
  columnFromValues,
  concatBatches,
  type DataType,
  type FixedArray,
  type FixedArrayConstructor,
  fixedColumn,
  type FlatColumn,
  FLOAT64,
  INT64,
  listOf,
  NULL,
  NUMERIC_ARRAYS,
  type NumericKind,
  sameType,
  type Schema,
  STRING,
  structOf,
  TIMESTAMP,
  typesOf,
  UINT64,
} from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import { unknownName } from '../expression/index.js';
import { local, type Relation, relationOf } from '../plan/index.js';
import { driverConverter } from '../user/defined-types.js';
import { checkDistinctNames } from './names.js';

type Values = ArrayLike<unknown>;

const isList = (value: unknown): value is Values => Array.isArray(value) || ArrayBuffer.isView(value);

function arrayKind(values: unknown): NumericKind | undefined {
  return (Object.keys(NUMERIC_ARRAYS) as NumericKind[]).find(
    (kind) => values instanceof NUMERIC_ARRAYS[kind],
  );
}

/** The values of each property that any of the objects has. */
function transposed(objects: readonly unknown[]): Map<string, unknown[]> {
  const columns = new Map<string, unknown[]>();
  objects.forEach((object, row) => {
    for (const [name, value] of Object.entries(object ?? {})) {
      if (!columns.has(name)) columns.set(name, new Array<unknown>(objects.length).fill(null));
      columns.get(name)![row] = value;
    }
  });
  return columns;
}

/** The first value that is not null decides; a later one of another kind is refused when it is stored. */
function inferType(values: Values): DataType {
  const kind = arrayKind(values);
  if (kind) return { kind };
  const present = Array.from(values).filter((value) => value !== null && value !== undefined);
  const [first] = present;
  if (first === undefined) return NULL;
  if (typeof first === 'number') return FLOAT64;
  if (typeof first === 'bigint')
    return present.some((value) => (value as bigint) >= 2n ** 63n) ? UINT64 : INT64;
  if (typeof first === 'boolean') return BOOLEAN;
  if (first instanceof Date) return TIMESTAMP;
  if (first instanceof Uint8Array) return BINARY;
  if (isList(first)) return listOf(inferType(present.filter(isList).flatMap((list) => Array.from(list))));
  if (typeof first !== 'object' || first instanceof Map || first instanceof Set) return STRING;
  return structOf(Array.from(transposed(present), ([name, members]) => ({ name, type: inferType(members) })));
}

function columnOf(name: string, type: DataType, values: Values): FlatColumn {
  const encode = driverConverter(type, 'encode');
  if (encode) return columnFromValues(type, Array.from(values, encode), `Column ${name}`);
  const kind = arrayKind(values);
  if (!kind || !sameType(type, { kind })) return columnFromValues(type, Array.from(values), `Column ${name}`);
  // Not `slice`, which on a Buffer is a view.
  const copy = new (NUMERIC_ARRAYS[kind] as FixedArrayConstructor)(values.length);
  copy.set(values as FixedArray as never);
  return fixedColumn(type, copy);
}

export function relationOfData(
  data: readonly object[] | Readonly<Record<string, Values>>,
  given?: Schema,
): Relation {
  const rows = Array.isArray(data) ? (data as unknown[]) : undefined;
  const odd = rows?.findIndex((row) => typeof row !== 'object' || row === null || isList(row)) ?? -1;
  if (odd >= 0)
    throw new UsageError('BAD_ROWS', `Each row must be an object of named values, but row ${odd} is not.`);
  const arrays = rows ? transposed(rows) : new Map(Object.entries(data as Record<string, Values>));
  const length = rows?.length ?? [...arrays.values()][0]?.length ?? 0;
  for (const [name, values] of arrays) {
    if (isList(values) && values.length === length) continue;
    throw new UsageError(
      'BAD_ROWS',
      `Each column must be an array as long as the first, but \`${name}\` is not.`,
    );
  }
  const schema = given ?? Array.from(arrays, ([name, values]) => ({ name, type: inferType(values) }));
  const columns = schema.map(({ name, type }) => {
    if (!arrays.has(name) && length > 0) throw unknownName('column', name, arrays.keys());
    return columnOf(name, type, arrays.get(name) ?? []);
  });
  return relationOf(local(schema, { length, columns }));
}

export async function relationOfArrow(table: Table): Promise<Relation> {
  const { schema, batches } = (await import('../../columnar/arrow.js')).arrowToBatches(table);
  checkDistinctNames(schema);
  return relationOf(local(schema, concatBatches(typesOf(schema), batches)));
}
