/** The decoding loops of kernels/parquet. Arguments are addresses and counts. */
import { loadKernel } from '../../wasm/index.js';

interface DecodeKernel {
  readPageHeader(at: number, end: number, table: number): number;
  simpleScratchBytes(): number;
  simpleChecksumsOffset(): number;
  decodeSimplePages(
    chunk: number,
    scratch: number,
    wanted: number,
    room: number,
    to: number,
    asRuns: boolean,
  ): number;
  unpackHybrid(at: number, end: number, width: number, count: number, limit: number, to: number): number;
  hybridRuns(
    at: number,
    end: number,
    width: number,
    count: number,
    limit: number,
    to: number,
    most: number,
  ): number;
  decodeDeltas(at: number, end: number, count: number, size: number, to: number): number;
  joinPrefixes(prefixes: number, offsets: number, count: number, suffixes: number, to: number): void;
  gather(from: number, size: number, indices: number, count: number, to: number): void;
  spread(
    values: number,
    size: number,
    present: number,
    validity: number,
    length: number,
    filler: number,
  ): void;
  narrow(from: number, count: number, size: number, to: number): void;
  countEqual(bytes: number, count: number, value: number): number;
  unpackBits(from: number, count: number, to: number): void;
  joinStreams(from: number, count: number, size: number, to: number): void;
  splitByteArrays(at: number, end: number, count: number, offsets: number, bytes: number): number;
}

export const kernel = loadKernel<DecodeKernel>('parquet');
