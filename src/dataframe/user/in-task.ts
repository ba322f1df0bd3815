/** The steps of a DataFrame that run users' code, or pass rows to and from their RDDs. */
import { isRecord } from '../../checks.js';
import {
  type Batch,
  BATCH_ROWS,
  batchFromRows,
  batchToRows,
  type Schema,
  splitBatch,
  structOf,
} from '../../columnar/index.js';
import { DataError } from '../../errors.js';
import { type FunctionRef, loadFunction } from '../../plain-data.js';
import type { PartitionFunction } from '../../rdd/in-task.js';
import {
  type Chunk,
  CHUNK_VALUES,
  type Chunks,
  describeValue,
  reviveCode,
  type ShippedCode,
  type UserFunction,
  withCode,
} from '../../rdd/steps/user-code.js';
import { UserAccumulator } from './accumulator.js';
import { arrayOf, columnOfArray } from './arrays.js';
import { converter, type TypeDefinition } from './conversions.js';
import { batchKernel, rowKernel } from './kernels.js';
import { loadedCode, type UserCode, type UserLabel } from './loaded.js';

type Batches = AsyncIterable<Batch>;

export interface WithUserCodeParams {
  /** Each label is the very object that the calls within `inner` hold. */
  readonly calls: readonly (readonly [UserLabel, ShippedCode])[];
  readonly inner: FunctionRef;
}

const MAKERS: Record<UserLabel['kind'], (code: UserCode<never>, call: never) => unknown> = {
  row: rowKernel,
  batch: batchKernel,
  aggregate: (code, call) => new UserAccumulator(code, call),
};

/** Loads users' code, which takes waiting, before the step compiles its expressions, which does not. */
export const withUserCode: PartitionFunction<WithUserCodeParams, unknown, unknown> = async function* (
  { calls, inner },
  inputs,
  task,
) {
  const revived = await Promise.all(calls.map(([, code]) => reviveCode<UserCode<never>>(code, task)));
  calls.forEach(([label], i) =>
    loadedCode.set(label, (call: never) => MAKERS[label.kind](revived[i].value, call)),
  );
  yield* (await loadFunction<PartitionFunction<unknown, unknown, unknown>>(inner))(
    inner.params,
    inputs,
    task,
  );
  for (const { finish } of revived) finish();
};

export interface MapBatchesParams {
  readonly input: Schema;
  readonly output: Schema;
}

export const mapBatches = withCode(async function* (
  { body, types }: UserCode<UserFunction>,
  [batches]: readonly Batches[],
  _,
  { input, output }: MapBatchesParams,
): Batches {
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    const arrays = Object.fromEntries(
      input.map(({ name, type }, i) => [name, arrayOf(batch.columns[i], type, types)]),
    );
    const result = (await body(arrays, batch.length)) as Record<string, unknown> | undefined;
    const columns = output.map(({ name, type }) =>
      columnOfArray(result?.[name], type, types, `The column ${name} from mapBatches`),
    );
    const { length } = columns[0];
    const odd = columns.findIndex((column) => column.length !== length);
    if (odd >= 0) {
      throw new DataError(
        'WRONG_LENGTH',
        `mapBatches gave ${length} values of ${output[0].name}, but ${columns[odd].length} of ${output[odd].name}.`,
      );
    }
    yield* splitBatch({ length, columns });
  }
});

export const toRows = withCode(async function* (
  types: TypeDefinition[],
  [batches]: readonly Batches[],
  _,
  { schema }: { schema: Schema },
): Chunks {
  const decode = converter(structOf(schema), 'decode', types);
  for await (const batch of batches) {
    for (const part of splitBatch(batch, CHUNK_VALUES))
      yield decode ? batchToRows(schema, part).map(decode) : batchToRows(schema, part);
  }
});

/** An object has a member for each column, so that a misspelt name does not pass for nulls. An array goes by position. */
function rowOf(item: unknown, schema: Schema): unknown {
  if (Array.isArray(item) && item.length === schema.length)
    return Object.fromEntries(schema.map(({ name }, i) => [name, item[i]]));
  const isObject = isRecord(item);
  const missing = isObject ? schema.find(({ name }) => !(name in item)) : schema[0];
  if (!missing) return item;
  const found = isObject
    ? `one lacks \`${missing.name}\`. Write null for a missing value`
    : `one is ${describeValue(item)}`;
  throw new DataError(
    'BAD_ROWS',
    `Each item must be an object with the schema's columns, or an array of ${schema.length}, but ${found}.`,
  );
}

export const fromRows = withCode(async function* (
  types: TypeDefinition[],
  [chunks]: readonly Chunks[],
  _,
  { schema }: { schema: Schema },
): Batches {
  const encode = converter(structOf(schema), 'encode', types) ?? ((row) => row);
  let rows: Chunk = [];
  for await (const chunk of chunks) {
    for (const item of chunk) rows.push(encode(rowOf(item, schema)));
    if (rows.length < BATCH_ROWS / 4) continue;
    yield batchFromRows(schema, rows as object[]);
    rows = [];
  }
  yield batchFromRows(schema, rows as object[]);
});
