/** The parts of parquet.thrift (github.com/apache/parquet-format) that we read or write. */
import type { Codec } from '../codecs/index.js';
import type { Shape } from './thrift.js';

export const MAGIC = 'PAR1';

export const PHYSICAL = {
  boolean: 0,
  int32: 1,
  int64: 2,
  int96: 3,
  float: 4,
  double: 5,
  bytes: 6,
  fixedBytes: 7,
} as const;

export const REPETITION = { required: 0, optional: 1, repeated: 2 } as const;
export const PAGE = { data: 0, dictionary: 2, dataV2: 3 } as const;

export const ENCODING = {
  plain: 0,
  plainDictionary: 2,
  rle: 3,
  bitPacked: 4,
  delta: 5,
  deltaLength: 6,
  deltaBytes: 7,
  dictionary: 8,
  byteStreamSplit: 9,
} as const;

/** The annotations that came before logical types. Integers run from 8 to 64 bits. */
export const CONVERTED = {
  utf8: 0,
  map: 1,
  mapEntries: 2,
  list: 3,
  enum: 4,
  decimal: 5,
  date: 6,
  timeMillis: 7,
  timeMicros: 8,
  timestampMillis: 9,
  timestampMicros: 10,
  uint8: 11,
  int8: 15,
  json: 19,
} as const;

/** By their number in a file. */
export const CODECS: readonly (Codec | 'LZO')[] = [
  'none',
  'snappy',
  'gzip',
  'LZO',
  'brotli',
  'lz4-hadoop',
  'zstd',
  'lz4-raw',
];

export interface TimeType {
  utc: boolean;
  unit: { millis?: object; micros?: object; nanos?: object };
}

export interface LogicalType {
  string?: object;
  map?: object;
  list?: object;
  enum?: object;
  decimal?: { scale: number };
  date?: object;
  time?: TimeType;
  timestamp?: TimeType;
  integer?: { bits: number; signed: boolean };
  null?: object;
  json?: object;
  uuid?: object;
  float16?: object;
}

export interface SchemaElement {
  physical?: number;
  length?: number;
  repetition?: number;
  name: string;
  children?: number;
  converted?: number;
  scale?: number;
  logical?: LogicalType;
}

export interface Statistics {
  /** In the order of signed values, whatever the type. */
  oldMax?: Uint8Array;
  oldMin?: Uint8Array;
  nulls?: number;
  max?: Uint8Array;
  min?: Uint8Array;
  nans?: number;
}

export interface ColumnMetadata {
  physical: number;
  encodings?: number[];
  path?: string[];
  codec: number;
  values: number;
  plainBytes: number;
  storedBytes: number;
  dataOffset: number;
  dictionaryOffset?: number;
  statistics?: Statistics;
}

export interface RowGroup {
  columns: { file?: string; offset?: number; metadata?: ColumnMetadata; encryption?: object }[];
  plainBytes?: number;
  rows: number;
}

export interface Footer {
  version?: number;
  schema: SchemaElement[];
  rows: number;
  rowGroups: RowGroup[];
  keyValues?: { key: string; value?: string }[];
  createdBy?: string;
  columnOrders?: { byType?: object }[];
}

const TIME: Shape = {
  1: ['utc', 'bool'],
  2: ['unit', { 1: ['millis', {}], 2: ['micros', {}], 3: ['nanos', {}] }, 'required'],
};

const LOGICAL_TYPE: Shape = {
  1: ['string', {}],
  2: ['map', {}],
  3: ['list', {}],
  4: ['enum', {}],
  5: ['decimal', { 1: ['scale', 'i32', 'required'] }],
  6: ['date', {}],
  7: ['time', TIME],
  8: ['timestamp', TIME],
  10: ['integer', { 1: ['bits', 'i8', 'required'], 2: ['signed', 'bool', 'required'] }],
  11: ['null', {}],
  12: ['json', {}],
  14: ['uuid', {}],
  15: ['float16', {}],
};

const SCHEMA_ELEMENT: Shape = {
  1: ['physical', 'i32'],
  2: ['length', 'i32'],
  3: ['repetition', 'i32'],
  4: ['name', 'string', 'required'],
  5: ['children', 'i32'],
  6: ['converted', 'i32'],
  7: ['scale', 'i32'],
  10: ['logical', LOGICAL_TYPE],
};

const STATISTICS: Shape = {
  1: ['oldMax', 'binary'],
  2: ['oldMin', 'binary'],
  3: ['nulls', 'i64'],
  5: ['max', 'binary'],
  6: ['min', 'binary'],
  9: ['nans', 'i64'],
};

const COLUMN_METADATA: Shape = {
  1: ['physical', 'i32', 'required'],
  2: ['encodings', ['i32']],
  3: ['path', ['string']],
  4: ['codec', 'i32', 'required'],
  5: ['values', 'i64', 'required'],
  6: ['plainBytes', 'i64', 'required'],
  7: ['storedBytes', 'i64', 'required'],
  9: ['dataOffset', 'i64', 'required'],
  11: ['dictionaryOffset', 'i64'],
  12: ['statistics', STATISTICS],
};

const COLUMN_CHUNK: Shape = {
  1: ['file', 'string'],
  2: ['offset', 'i64'],
  3: ['metadata', COLUMN_METADATA],
  8: ['encryption', {}],
};

export const ROW_GROUP: Shape = {
  1: ['columns', [COLUMN_CHUNK], 'required'],
  2: ['plainBytes', 'i64'],
  3: ['rows', 'i64', 'required'],
};

export const FOOTER: Shape = {
  1: ['version', 'i32'],
  2: ['schema', [SCHEMA_ELEMENT], 'required'],
  3: ['rows', 'i64', 'required'],
  4: ['rowGroups', [ROW_GROUP], 'required'],
  5: ['keyValues', [{ 1: ['key', 'string', 'required'], 2: ['value', 'string'] }]],
  6: ['createdBy', 'string'],
  7: ['columnOrders', [{ 1: ['byType', {}] }]],
};

/** With the position of each row group in its place. */
export const FOOTER_OUTLINE: Shape = { ...FOOTER, 4: ['rowGroups', ['later'], 'required'] };

const DICTIONARY_PAGE: Shape = { 1: ['values', 'i32'], 2: ['encoding', 'i32'] };

/** For writing; the kernel reads them. */
export const PAGE_HEADER: Shape = {
  1: ['type', 'i32'],
  2: ['plainBytes', 'i32'],
  3: ['storedBytes', 'i32'],
  4: ['crc', 'i32'],
  5: ['data', { ...DICTIONARY_PAGE, 3: ['definitionEncoding', 'i32'], 4: ['repetitionEncoding', 'i32'] }],
  7: ['dictionary', DICTIONARY_PAGE],
};
