/** Columns from `key=value` folders, as Hive, Spark and DuckDB write them. */
import { unescape } from 'node:querystring';
import {
  BOOLEAN,
  type Bound,
  type DataType,
  DATE,
  type Field,
  FLOAT64,
  INT32,
  INT64,
  isInteger,
  MILLISECONDS_PER_DAY,
  NUMERIC_ARRAYS,
  type NumericKind,
  parseTimestamp,
  STRING,
  TIMESTAMP,
} from '../../columnar/index.js';

export interface PartitionColumn extends Field {
  /** One for each file. Dates are days, and booleans 0 or 1. */
  readonly values: readonly (Bound | null)[];
}

export const NULL_FOLDER = '__HIVE_DEFAULT_PARTITION__';
const INTEGER = /^(0|-?[1-9]\d*)$/;

function days(text: string): number | undefined {
  const time = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : NaN;
  const exists = !Number.isNaN(time) && new Date(time).toISOString().startsWith(text);
  return exists ? time / MILLISECONDS_PER_DAY : undefined;
}

/** The first that reads every value wins. None reads a text that it would change, such as `007`. */
const READINGS: readonly (readonly [DataType, (text: string) => Bound | undefined])[] = [
  [INT32, (text) => (`${Number(text) | 0}` === text ? Number(text) : undefined)],
  [
    INT64,
    (text) =>
      INTEGER.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined,
  ],
  [
    FLOAT64,
    (text) => (Number.isFinite(+text) && `${+text}` === text.replace(/\.0$/, '') ? Number(text) : undefined),
  ],
  [DATE, days],
  [BOOLEAN, (text) => (text === 'true' || text === 'false' ? Number(text === 'true') : undefined)],
  [STRING, (text) => text],
];

/** How to read the keys of a type that their writer recorded. */
function readingOf(kind: string | undefined): (typeof READINGS)[number] | undefined {
  if (kind === 'timestamp') return [TIMESTAMP, parseTimestamp];
  if (kind === undefined || !Object.hasOwn(NUMERIC_ARRAYS, kind))
    return READINGS.find(([type]) => type.kind === kind);
  const type = { kind: kind as NumericKind };
  const cell = new NUMERIC_ARRAYS[type.kind](1) as { [index: number]: number | bigint };
  const read = (text: string): Bound | undefined => {
    if (isInteger(type) && !INTEGER.test(text)) return undefined;
    cell[0] = typeof cell[0] === 'bigint' ? BigInt(text) : Number(text);
    const fits = isInteger(type) ? `${cell[0]}` === text : text === 'NaN' || !Number.isNaN(cell[0]);
    return fits ? cell[0] : undefined;
  };
  return [type, read];
}

/**
 * `folders` holds, for each file, the names of the folders above it. A file outside a key's folders has null.
 * A key has the kind that is `recorded` for it, if that reads every value.
 */
export function partitionColumns(
  folders: readonly (readonly string[])[],
  recorded?: ReadonlyMap<string, string | undefined>,
): PartitionColumn[] {
  const texts = new Map<string, (string | null)[]>();
  folders.forEach((names, file) => {
    for (const folder of names) {
      const equals = folder.indexOf('=');
      if (equals < 1) continue;
      const key = unescape(folder.slice(0, equals));
      const text = folder.slice(equals + 1);
      if (!texts.has(key)) texts.set(key, new Array<null>(folders.length).fill(null));
      texts.get(key)![file] = text === NULL_FOLDER ? null : unescape(text);
    }
  });
  return [...texts].map(([name, all]) => {
    const first = readingOf(recorded?.get(name));
    const [type, read] = (first ? [first, ...READINGS] : READINGS).find(([, reads]) =>
      all.every((text) => text === null || reads(text) !== undefined),
    )!;
    return { name, type, values: all.map((text) => (text === null ? null : read(text)!)) };
  });
}
