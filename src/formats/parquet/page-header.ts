/** Page headers, from the table of fields that the kernel fills. The ids are those of parquet.thrift. */
import { HeapBlock } from '../../wasm/index.js';
import { kernel } from './kernel.js';
import { ENCODING, PAGE } from './structures.js';

export interface PageHeader {
  /** The address of the page itself. */
  readonly end: number;
  readonly type: number;
  readonly plainBytes: number;
  readonly storedBytes: number;
  readonly crc: number | undefined;
  readonly slots: number;
  readonly encoding: number;
  /** Of a version 1 page. */
  readonly repetitionEncoding: number;
  readonly definitionEncoding: number;
  /** Of a version 2 page, whose levels lie before the values and are never compressed. Otherwise 0. */
  readonly repetitionBytes: number;
  readonly definitionBytes: number;
  readonly compressed: boolean;
}

const FIELDS = 9;
/** By page type, the field that holds the type's own header. */
const OWN_HEADER = [5, 6, 7, 8];

/** It lasts as long as the thread. */
const table = new HeapBlock().reserveArray(Int32Array, FIELDS * FIELDS);

const optional = (row: number, id: number): number | undefined =>
  table[row * FIELDS] & (1 << id) ? table[row * FIELDS + id] : undefined;

function required(row: number, id: number): number {
  const value = optional(row, id) ?? -1;
  if (value < 0) throw new Error('a page header lacks a field, or has a negative one');
  return value;
}

/** Undefined if the header goes on after `end`. */
export function readPageHeader(at: number, limit: number): PageHeader | undefined {
  const end = kernel.readPageHeader(at, limit, table.byteOffset);
  if (end === 0) return undefined;
  if (end === 1) throw new Error('a page header cannot be parsed');
  const type = required(0, 1);
  const v1 = type === PAGE.data;
  const v2 = type === PAGE.dataV2;
  const hasValues = v1 || v2 || type === PAGE.dictionary;
  const own = OWN_HEADER[type];
  return {
    end,
    type,
    plainBytes: required(0, 2),
    storedBytes: required(0, 3),
    crc: optional(0, 4),
    slots: hasValues ? required(own, 1) : 0,
    encoding: hasValues ? required(own, v2 ? 4 : 2) : ENCODING.plain,
    definitionEncoding: v1 ? required(own, 3) : ENCODING.rle,
    repetitionEncoding: v1 ? required(own, 4) : ENCODING.rle,
    definitionBytes: v2 ? required(own, 5) : 0,
    repetitionBytes: v2 ? required(own, 6) : 0,
    compressed: !v2 || optional(own, 7) !== 0,
  };
}
