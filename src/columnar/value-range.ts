/** Ranges of values: what a file's statistics promise, and what a filter asks of a scan. */

/** Dates are days and timestamps nanoseconds, as they are stored. Numbers and bigints compare exactly. */
export type Bound = number | bigint | string;

/** Both ends are included, and an absent end is open. A range says nothing of nulls. */
export interface ValueRange {
  readonly min?: Bound;
  readonly max?: Bound;
  /** NaN belongs too: statistics cannot rule it out, or a filter such as `z > 2` keeps it. */
  readonly nan?: boolean;
}

/** Ranges by column name. */
export type ColumnRanges = ReadonlyMap<string, ValueRange>;

/** Strings compare by their UTF-8 bytes, as they sort everywhere in the engine. */
function isBelow(a: Bound | undefined, b: Bound | undefined): boolean {
  if (a === undefined || b === undefined) return false;
  if (typeof a === 'string' && typeof b === 'string')
    return Buffer.compare(Buffer.from(a), Buffer.from(b)) < 0;
  return typeof a !== 'string' && typeof b !== 'string' && a < b;
}

export function rangesOverlap(a: ValueRange, b: ValueRange): boolean {
  if (a.nan && b.nan) return true;
  return !isBelow(a.max, b.min) && !isBelow(b.max, a.min);
}

export function intersectRanges(a: ValueRange, b: ValueRange): ValueRange {
  return {
    min: a.min === undefined || isBelow(a.min, b.min) ? b.min : a.min,
    max: a.max === undefined || isBelow(b.max, a.max) ? b.max : a.max,
    nan: a.nan && b.nan,
  };
}

/** The smallest range that holds both. */
export function spanRanges(a: ValueRange, b: ValueRange): ValueRange {
  return {
    min: b.min === undefined || isBelow(b.min, a.min) ? b.min : a.min,
    max: b.max === undefined || isBelow(a.max, b.max) ? b.max : a.max,
    nan: a.nan || b.nan,
  };
}
