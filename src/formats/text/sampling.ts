/** Slicing and sampling for texts that declare neither their types nor their number of rows. */
import { type DataType, FLOAT64, INT64, STRING, UINT64 } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import type { Slice } from '../contract.js';
import type { ReadOptions } from '../options.js';
import { MINUS, NINE, PLUS, ZERO } from './ascii.js';
import { scanDecimal, scanInteger, SCANNED } from './numbers.js';
import {
  type ByteRange,
  isSeekable,
  peek,
  TEXT_SLICE_BYTES,
  type TextSource,
  type Window,
} from './windows.js';

export const SAMPLE_BYTES = 1 << 18;
const PROBE_BYTES = 1 << 14;
const PROBES = 4;

/** The start of a row at or after an offset, or the file's size. It depends on the offset alone. */
export type RowFinder = (offset: number) => Promise<number>;

/** Even cuts, which `rowRange` moves to the rows' starts. The last one ends at infinity. */
export function evenSlices(
  file: InputFile,
  source: TextSource,
  start: number,
  canCut: boolean,
): Slice<ByteRange>[] {
  const size = isSeekable(source) ? file.size - start : file.size;
  const count = canCut ? Math.max(1, Math.ceil(size / TEXT_SLICE_BYTES)) : 1;
  const bytes = Math.ceil(size / count);
  return Array.from({ length: count }, (_, i) => ({
    part: { start: start + i * bytes, end: i < count - 1 ? start + (i + 1) * bytes : Infinity },
    bytes,
  }));
}

export const mayCut = (source: TextSource, options: ReadOptions): boolean =>
  isSeekable(source) && !options.multiLine;

/** Neighbours find the same row at the cut between them, and the one before it proves that a row ends there. */
export async function rowRange(
  { start, end }: ByteRange,
  firstRow: number,
  findRow: RowFinder,
): Promise<ByteRange> {
  return {
    start: start === firstRow ? start : await findRow(start),
    end: end === Infinity ? end : await findRow(end),
  };
}

/** Windows spread over what follows `head`, the last at the file's end. Each begins at a row. */
export async function probes(
  file: InputFile,
  source: TextSource,
  head: Window,
  findRow: RowFinder,
): Promise<Window[]> {
  if (head.last) return [];
  const from = head.base + head.length;
  const span = Math.max(0, file.size - PROBE_BYTES - from);
  const offsets = new Set(
    Array.from({ length: PROBES }, (_, i) => from + Math.ceil((span * (i + 1)) / PROBES)),
  );
  return Promise.all(
    [...offsets].map(async (offset) => peek(file, source, await findRow(offset), PROBE_BYTES)),
  );
}

/** What the numbers seen in a column ask of its type. */
export class NumberTally {
  count = 0;
  /** Some are not whole, or are spelt with an exponent. */
  fractions = false;
  /** Some integers have more digits than a float64 keeps. */
  long = false;
  private pointed = false;
  private padded = false;
  private negative = false;
  private highestWord = 0;
  private lowestWord = 0;

  /** Returns whether the bytes are a number. */
  add(bytes: Buffer, start: number, end: number, mark: number): boolean {
    if (scanInteger(bytes, start, mark) === end) {
      const first = bytes[start] === MINUS || bytes[start] === PLUS ? start + 1 : start;
      let last = end - 1;
      while (last > first && bytes[last] === ZERO) last--;
      this.pointed ||= bytes[last] === mark;
      this.padded ||=
        bytes[first] === ZERO && first + 1 < end && bytes[first + 1] >= ZERO && bytes[first + 1] <= NINE;
      this.negative ||= SCANNED[0] < 0;
      this.long ||= Math.abs(SCANNED[0]) > Number.MAX_SAFE_INTEGER;
      this.highestWord = Math.max(this.highestWord, SCANNED[2]);
      this.lowestWord = Math.min(this.lowestWord, SCANNED[2]);
    } else if (scanDecimal(bytes, start, mark) === end) {
      this.fractions = true;
    } else {
      return false;
    }
    this.count++;
    return true;
  }

  /** Integers that no type would give back as they are, such as `007` or one of 30 digits, are text. */
  type(): DataType {
    if (this.fractions || (this.pointed && !this.long)) return FLOAT64;
    if (this.padded) return STRING;
    if (this.lowestWord >= -(2 ** 31) && this.highestWord < 2 ** 31) return INT64;
    if (!this.negative && this.highestWord < 2 ** 32) return UINT64;
    return this.pointed ? FLOAT64 : STRING;
  }

  /** The end of a warning, if the type drops digits of some integers. */
  get loss(): string | undefined {
    return this.long && this.fractions
      ? "mixes floats with integers above 2^53, which are rounded. To keep every digit, state its type as 'string' in { types }."
      : undefined;
  }
}

export const holdsPoints = (names: readonly string[]): boolean =>
  [/^x$/i, /^y$/i].every((axis) => names.some((name) => axis.test(name)));

/** Tells the coordinates among `names`, which are floats however they are spelt. */
export function coordinateTest(names: readonly string[]): (name: string) => boolean {
  const arePoints = holdsPoints(names);
  return (name) => arePoints && /^[xyz]$/i.test(name);
}
