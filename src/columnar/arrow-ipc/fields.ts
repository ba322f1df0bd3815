/** Arrow's types (Schema.fbs) as ours. */
import { decimalType, extensionType } from '../foreign.js';
import {
  BINARY,
  BOOLEAN,
  type DataType,
  DATE,
  type Field,
  FLOAT32,
  FLOAT64,
  INT32,
  INT64,
  listOf,
  NULL,
  NUMERIC_ARRAYS,
  type NumericKind,
  STRING,
  structOf,
  TIMESTAMP,
  COUNT,
} from '../types.js';
import type { FlatTable } from './flatbuffers.js';

export const TYPE_IDS = {
  null: 1,
  int: 2,
  float: 3,
  binary: 4,
  utf8: 5,
  bool: 6,
  decimal: 7,
  date: 8,
  time: 9,
  timestamp: 10,
  list: 12,
  struct: 13,
  fixedBinary: 15,
  fixedList: 16,
  map: 17,
  duration: 18,
  largeBinary: 19,
  largeUtf8: 20,
  largeList: 21,
  runEnds: 22,
  binaryView: 23,
  utf8View: 24,
} as const;

const UNREADABLE: Readonly<Record<number, string>> = {
  11: 'interval',
  14: 'union',
  25: 'list view',
  26: 'list view',
};

export const EXTENSION_KEY = 'ARROW:extension:name';
export const EXTENSION_PREFIX = 'pointframe.';
export const COUNT_KEY = 'pointframe:count';

const UNIT_NS = [1e9, 1e6, 1e3, 1];
const DEEPEST = 64;

/** How a field's buffers hold its values. `size` is that of a value or an offset in bytes, or of a list in items. */
export type Storage =
  | { readonly kind: 'null' | 'bits' | 'plain' | 'half' | 'date64' | 'views' | 'struct' | 'runs' }
  | { readonly kind: 'bytes' | 'list' | 'fixed-bytes' | 'fixed-list'; readonly size: number }
  | { readonly kind: 'time'; readonly size: number; readonly unitNs: number }
  | { readonly kind: 'decimal'; readonly size: number; readonly scale: number };

/** Plain data. */
export interface ArrowField extends Field {
  readonly storage: Storage;
  readonly children: readonly ArrowField[];
  /** If present, batches hold indices, and the rest describes the dictionary. */
  readonly dictionary?: { readonly id: number; readonly indexType: DataType };
}

export const fieldOf = ({ name, type, metadata }: ArrowField): Field =>
  metadata ? { name, type, metadata } : { name, type };

function integerType(details: FlatTable): DataType {
  const kind = `${details.integer(1, 1) ? '' : 'u'}int${details.integer(0, 4)}`;
  if (!Object.hasOwn(NUMERIC_ARRAYS, kind)) throw new Error(`there is no type ${kind}`);
  return { kind: kind as NumericKind };
}

function typeOf(
  id: number,
  details: FlatTable,
  children: readonly ArrowField[],
  decimalsAsText: boolean,
): [DataType, Storage] | undefined {
  const list = children.length === 1 ? listOf(children[0].type) : undefined;
  const time = (type: DataType, size: number, defaultUnit: number): [DataType, Storage] | undefined => {
    const unitNs = UNIT_NS[details.integer(0, 2, defaultUnit)];
    return unitNs && (size === 4 || size === 8) ? [type, { kind: 'time', size, unitNs }] : undefined;
  };
  switch (id) {
    case TYPE_IDS.null:
      return [NULL, { kind: 'null' }];
    case TYPE_IDS.bool:
      return [BOOLEAN, { kind: 'bits' }];
    case TYPE_IDS.int:
      return [integerType(details), { kind: 'plain' }];
    case TYPE_IDS.float: {
      const precision = details.integer(0, 2);
      return [precision === 2 ? FLOAT64 : FLOAT32, { kind: precision === 0 ? 'half' : 'plain' }];
    }
    case TYPE_IDS.decimal: {
      const scale = details.integer(1, 4);
      const size = details.integer(2, 4, 128) / 8;
      if (Math.abs(scale) > 300 || ![4, 8, 16, 32].includes(size)) return undefined;
      return [decimalType(scale, decimalsAsText), { kind: 'decimal', size, scale }];
    }
    case TYPE_IDS.date:
      return [DATE, { kind: details.integer(0, 2, 1) === 0 ? 'plain' : 'date64' }];
    case TYPE_IDS.time:
      return time(INT64, details.integer(1, 4, 32) / 8, 1);
    case TYPE_IDS.timestamp:
      return time(TIMESTAMP, 8, 0);
    case TYPE_IDS.duration:
      return time(INT64, 8, 1);
    case TYPE_IDS.binary:
    case TYPE_IDS.largeBinary:
      return [BINARY, { kind: 'bytes', size: id === TYPE_IDS.binary ? 4 : 8 }];
    case TYPE_IDS.utf8:
    case TYPE_IDS.largeUtf8:
      return [STRING, { kind: 'bytes', size: id === TYPE_IDS.utf8 ? 4 : 8 }];
    case TYPE_IDS.binaryView:
    case TYPE_IDS.utf8View:
      return [id === TYPE_IDS.utf8View ? STRING : BINARY, { kind: 'views' }];
    case TYPE_IDS.fixedBinary:
      return [BINARY, { kind: 'fixed-bytes', size: details.integer(0, 4) >>> 0 }];
    case TYPE_IDS.list:
    case TYPE_IDS.map:
    case TYPE_IDS.largeList:
      return list && [list, { kind: 'list', size: id === TYPE_IDS.largeList ? 8 : 4 }];
    case TYPE_IDS.fixedList:
      return list && [list, { kind: 'fixed-list', size: details.integer(0, 4) >>> 0 }];
    case TYPE_IDS.struct:
      return [structOf(children.map(fieldOf)), { kind: 'struct' }];
    case TYPE_IDS.runEnds:
      return children.length === 2 ? [children[1].type, { kind: 'runs' }] : undefined;
    default:
      return undefined;
  }
}

/** `metadataBytes` bounds the number of fields: tables can share children, and so claim any number. */
export function parseFields(schema: FlatTable, metadataBytes: number, decimalsAsText: boolean): ArrowField[] {
  if (schema.integer(0, 2) !== 0) throw new Error('it is big-endian');
  let budget = metadataBytes / 4;

  function parse(table: FlatTable, depth: number): ArrowField {
    if (depth > DEEPEST || budget-- < 0) throw new Error('its columns are nested too deeply');
    const name = table.string(0);
    const children = table.tables(5).map((child) => parse(child, depth + 1));
    const id = table.integer(2, 1);
    const details = table.table(3);
    const found = details && typeOf(id, details, children, decimalsAsText);
    if (!found)
      throw new Error(`column ${name} has the type ${UNREADABLE[id] ?? id}, which pointframe cannot read`);

    const pairs = new Map(table.tables(6).map((pair) => [pair.string(0), pair.string(1)]));
    const extension = pairs.get(EXTENSION_KEY);
    let type = pairs.delete(COUNT_KEY) && found[0].kind === 'int64' ? COUNT : found[0];
    if (extension?.startsWith(EXTENSION_PREFIX)) {
      type = extensionType(extension.slice(EXTENSION_PREFIX.length), type);
    }
    const own = [...pairs].filter(([key]) => !/^(ARROW|PARQUET):|^_PL_/.test(key));
    const encoding = table.table(4);
    const indices = encoding?.table(1);
    return {
      name,
      type,
      metadata: own.length > 0 ? Object.fromEntries(own) : undefined,
      storage: found[1],
      children,
      dictionary: encoding && {
        id: encoding.integer(0, 8),
        indexType: indices ? integerType(indices) : INT32,
      },
    };
  }

  return schema.tables(1).map((field) => parse(field, 0));
}
