/** What the driver tells tasks of a file and of its slices. Plain data. */
import type { ChunkPlace } from './chunk-table.js';
import type { Box } from './copc.js';
import type { RecordShape } from './laz-record.js';
import { POINT_FORMATS, type RecordField } from './point-formats.js';

/** The size of the chunks that are written. LAS is cut at its multiples, so that its tasks fill them. */
export const CHUNK_POINTS = 50_000;

export interface Layout extends RecordShape {
  readonly scale: readonly number[];
  readonly offset: readonly number[];
  readonly extras: readonly RecordField[];
  /** Of the compression. Absent for LAS. */
  readonly lazVersion?: number;
}

export interface Part {
  /** One after the other in the file. */
  readonly chunks: readonly ChunkPlace[];
  /** What scans are told that the points lie in. */
  readonly box?: Box;
}

/** In the order of the file's schema. */
export function fieldsOf({ pointFormat, scale, offset, extras }: Layout): RecordField[] {
  const standard = POINT_FORMATS[pointFormat].fields.map((field, axis) =>
    axis < 3 ? { ...field, scaling: [{ scale: scale[axis], offset: offset[axis] }] } : field,
  );
  return [...standard, ...extras];
}
