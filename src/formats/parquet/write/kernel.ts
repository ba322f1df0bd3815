/** The encoding loops of kernels/parquet-write. Arguments are addresses and counts. */
import { loadKernel } from '../../../wasm/index.js';

interface EncodeKernel {
  packBits(values: number, count: number, width: number, to: number): number;
  putRun(value: number, count: number, width: number, to: number): number;
  packHybrid(values: number, count: number, width: number, to: number): number;
  joinByteArrays(offsets: number, bytes: number, count: number, to: number): number;
  indexNumbers(
    values: number,
    size: number,
    count: number,
    table: number,
    dictionary: number,
    entries: number,
    most: number,
    to: number,
  ): number;
  indexBytes(
    offsets: number,
    bytes: number,
    count: number,
    table: number,
    starts: number,
    dictionary: number,
    room: number,
    entries: number,
    most: number,
    to: number,
  ): number;
  boundNumbers(
    values: number,
    size: number,
    float: boolean,
    signed: boolean,
    count: number,
    bounds: number,
  ): number;
  boundBytes(offsets: number, bytes: number, count: number, greatest: boolean): number;
}

export const kernel = loadKernel<EncodeKernel>('parquet-write');

/** A page's values on the heap: numbers of 4 or 8 bytes, or byte arrays. */
export interface Staged {
  readonly count: number;
  readonly bytes: Uint8Array;
  /** Of byte arrays. */
  readonly offsets?: Int32Array;
}
