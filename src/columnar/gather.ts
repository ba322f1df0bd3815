/** Choosing rows by index: lazily (`selectRows`), or by copying (`gather`, `flatten`). */
import { MOST_HEAP_BYTES } from './arena.js';
import {
  arrayTypeOf,
  type Batch,
  bytesColumn,
  type Column,
  constantColumn,
  dictionaryColumn,
  type FixedArray,
  type FixedArrayConstructor,
  fixedColumn,
  type FlatColumn,
  isFlat,
  listColumn,
  type RunColumn,
  structColumn,
  wordsOf,
} from './column.js';
import { kernelsFor, staged } from './kernels.js';
import { type Allocator, FRESH } from './workspace.js';

// One loop for each width, so that each sees a single kind of array and stays monomorphic.

function gather8(from: Uint8Array, indices: Int32Array, to: Uint8Array): Uint8Array {
  for (let i = 0; i < indices.length; i++) to[i] = from[indices[i]];
  return to;
}

function gather16(from: Uint16Array, indices: Int32Array, to: Uint16Array): void {
  for (let i = 0; i < indices.length; i++) to[i] = from[indices[i]];
}

function gather32(from: Int32Array, indices: Int32Array, to: Int32Array): Int32Array {
  for (let i = 0; i < indices.length; i++) to[i] = from[indices[i]];
  return to;
}

function gather64(from: Int32Array, indices: Int32Array, to: Int32Array): void {
  for (let i = 0; i < indices.length; i++) {
    const at = indices[i] << 1;
    to[2 * i] = from[at];
    to[2 * i + 1] = from[at + 1];
  }
}

/** Copying so many bytes to the heap costs about what the kernel saves on a row. */
const STAGED_BYTES_PER_ROW = 32;

/** Sets `to[i] = from[indices[i]]`, bit for bit, for two arrays of one kind. */
export function gatherArray(from: FixedArray, indices: Int32Array, to: FixedArray): void {
  const as = <T>(Type: FixedArrayConstructor, array: FixedArray): T =>
    new Type(array.buffer, array.byteOffset, array.length) as T;
  const width = from.BYTES_PER_ELEMENT;
  const mayStage = from.byteLength <= Math.min(STAGED_BYTES_PER_ROW * indices.length, MOST_HEAP_BYTES);
  const kernels = mayStage ? kernelsFor(to) : kernelsFor(to, from);
  if (kernels) kernels.gather(staged(from), width, staged(indices, 1), indices.length, to.byteOffset);
  else if (width === 8) gather64(wordsOf(from), indices, wordsOf(to));
  else if (width === 4) gather32(wordsOf(from), indices, wordsOf(to));
  else if (width === 2) gather16(as(Uint16Array, from), indices, as(Uint16Array, to));
  else gather8(as(Uint8Array, from), indices, as(Uint8Array, to));
}

function gatherOffsets(from: Int32Array, indices: Int32Array, allocator: Allocator): Int32Array {
  const offsets = allocator.take(Int32Array, indices.length + 1);
  let total = (offsets[0] = 0);
  for (let i = 0; i < indices.length; i++) offsets[i + 1] = total += from[indices[i] + 1] - from[indices[i]];
  checkOffset(total);
  return offsets;
}

export function checkOffset(total: number): void {
  if (total > 0x7fffffff)
    throw new RangeError('One batch of a column cannot hold over 2^31 bytes or list items.');
}

function gatherFlat(column: FlatColumn, indices: Int32Array, allocator: Allocator): FlatColumn {
  const { length } = indices;
  const validity = column.validity && gather8(column.validity, indices, allocator.take(Uint8Array, length));
  switch (column.layout) {
    case 'fixed': {
      const values = allocator.take(arrayTypeOf(column.type), length);
      gatherArray(column.values, indices, values);
      return fixedColumn(column.type, values, validity);
    }
    case 'bytes': {
      const { offsets: starts, bytes: from } = column;
      const offsets = gatherOffsets(starts, indices, allocator);
      const bytes = allocator.take(Uint8Array, offsets[length]);
      for (let i = 0, at = 0; i < length; i++) {
        const start = starts[indices[i]];
        const end = starts[indices[i] + 1];
        if (end - start > 64) bytes.set(from.subarray(start, end), at);
        else for (let k = start; k < end; k++) bytes[at + k - start] = from[k];
        at += end - start;
      }
      return bytesColumn(column.type, offsets, bytes, validity);
    }
    case 'list': {
      // As are the meshes and polygons in a column of cuboids.
      if (column.items.length === 0)
        return listColumn(
          column.type,
          allocator.take(Int32Array, length + 1).fill(0),
          column.items,
          validity,
        );
      const starts = column.offsets;
      const offsets = gatherOffsets(starts, indices, allocator);
      const items = allocator.take(Int32Array, offsets[length]);
      for (let i = 0, at = 0; i < length; i++) {
        for (let k = starts[indices[i]]; k < starts[indices[i] + 1]; k++) items[at++] = k;
      }
      return listColumn(column.type, offsets, gatherFlat(column.items, items, allocator), validity);
    }
    case 'struct': {
      const children = column.children.map((child) => gatherFlat(child, indices, allocator));
      return structColumn(column.type, length, children, validity);
    }
  }
}

/** For each row, the index of its run. */
export function runIndices({ ends, length }: RunColumn, allocator: Allocator = FRESH): Int32Array {
  const indices = allocator.take(Int32Array, length);
  for (let run = 0, row = 0; run < ends.length; run++) {
    const end = ends[run];
    if (end - row > 32) indices.fill(run, row, end);
    else while (row < end) indices[row++] = run;
    row = end;
  }
  return indices;
}

/** A flat copy of the rows at `indices`, which may repeat and come in any order. */
export function gather(column: Column, indices: Int32Array, allocator: Allocator = FRESH): FlatColumn {
  if (isFlat(column)) return gatherFlat(column, indices, allocator);
  const entries = column.layout === 'runs' ? runIndices(column, allocator) : column.indices;
  return gatherFlat(
    column.values,
    gather32(entries, indices, allocator.take(Int32Array, indices.length)),
    allocator,
  );
}

/** The same rows in a flat column: the column itself, if it is flat. */
export function flatten(column: Column, allocator: Allocator = FRESH): FlatColumn {
  if (isFlat(column)) return column;
  const entries = column.layout === 'runs' ? runIndices(column, allocator) : column.indices;
  return gatherFlat(column.values, entries, allocator);
}

export function gatherBatch(batch: Batch, indices: Int32Array, allocator: Allocator = FRESH): Batch {
  return {
    length: indices.length,
    columns: batch.columns.map((column) => gather(column, indices, allocator)),
  };
}

/**
 * The rows at `indices`, with no value copied. The result borrows both `batch` and `indices`.
 * Columns that shared their indices still do.
 */
export function selectRows(batch: Batch, indices: Int32Array, allocator: Allocator = FRESH): Batch {
  const { length } = indices;
  const composed = new Map<Int32Array, Int32Array>();
  const compose = (key: Int32Array, entries: () => Int32Array): Int32Array => {
    let result = composed.get(key);
    if (!result)
      composed.set(key, (result = gather32(entries(), indices, allocator.take(Int32Array, length))));
    return result;
  };
  const columns = batch.columns.map((column) => {
    if (isFlat(column)) return dictionaryColumn(column, indices);
    if (column.layout === 'dictionary') {
      return dictionaryColumn(
        column.values,
        compose(column.indices, () => column.indices),
        column.stable,
      );
    }
    if (column.ends.length === 1) return constantColumn(column.values, length);
    return dictionaryColumn(
      column.values,
      compose(column.ends, () => runIndices(column, allocator)),
    );
  });
  return { length, columns };
}

/** The indices `start`, `start + 1`, … of `length` rows. */
export function rowRange(start: number, length: number, allocator: Allocator = FRESH): Int32Array {
  const indices = allocator.take(Int32Array, length);
  for (let i = 0; i < length; i++) indices[i] = start + i;
  return indices;
}
