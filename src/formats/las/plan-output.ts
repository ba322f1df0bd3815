/** Settles all that can be known of an output before its points: the options, then the source's facts, then defaults. */
import type { Schema } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import type { Warn } from '../contract.js';
import { compareCrs, crsOf, defineCrs } from '../crs/index.js';
import type { WriteOptions } from '../options.js';
import { type Facts, parseFacts } from './facts.js';
import { CRS_IS_WKT, ENCODING, IDENTITY_BYTES, INTERNAL_WAVEFORMS } from './header.js';
import type { RecordShape } from './laz-record.js';
import { columnFor, planColumns, type Target } from './plan-columns.js';
import { formatHolding, POINT_FORMATS, type PointFormat } from './point-formats.js';
import { crsOfRecords, GEO_KEYS, isProjection, projectionData, recordsOfCrs, WKT } from './projection.js';
import {
  EXTRA_BYTES,
  formatRecord,
  isKind,
  isWaveforms,
  type LasRecord,
  LONGEST_RECORD,
  recordName,
} from './records.js';

/** How one coordinate becomes an integer. */
export interface Axis {
  readonly scale: number;
  readonly offset: number;
  /** The offset may move by whole steps, to where the points turn out to be. */
  readonly movable: boolean;
}

/** Plain data. */
export interface Settings extends RecordShape {
  readonly compressed: boolean;
  readonly minorVersion: number;
  readonly axes: readonly Axis[];
  /** The user chose the scale, and so expects rounding. */
  readonly scaleGiven: boolean;
  readonly targets: readonly Target[];
  readonly identity: Uint8Array;
  /** Whole records, before and after the points. Waveforms come first among the latter. */
  readonly before: readonly Uint8Array[];
  readonly after: readonly Uint8Array[];
  readonly gaps: readonly Uint8Array[];
}

function badOption(message: string): UsageError {
  return new UsageError('BAD_OPTION', message);
}

function minorVersionOf({ lasVersion }: WriteOptions): number | undefined {
  if (lasVersion === undefined) return undefined;
  if (!/^1\.[0-4]$/.test(lasVersion))
    throw badOption(`There is no LAS version ${lasVersion}. There are 1.0 to 1.4.`);
  return Number(`${lasVersion}`.at(-1));
}

/** The source's format, or a larger one of its family if columns have been added that it would hold. */
function formatOf(schema: Schema, options: WriteOptions, facts: Facts | undefined): PointFormat {
  const minorVersion = minorVersionOf(options) ?? 4;
  let format = POINT_FORMATS.find(({ id }) => id === options.pointFormat);
  if (!format && options.pointFormat !== undefined)
    throw badOption(`There is no point format ${options.pointFormat}. There are 0 to 10.`);
  if (!format) {
    const source = facts && POINT_FORMATS[facts.pointFormat];
    const allowed = POINT_FORMATS.filter((known) => known.minorVersion <= minorVersion);
    const names = [...new Set(allowed.flatMap(({ fields }) => fields.map(({ name }) => name)))].filter(
      (name) => {
        const column = columnFor(schema, name);
        return (
          source?.fields.some((field) => field.name === name) ||
          (column >= 0 && !schema[column].metadata?.las_extra)
        );
      },
    );
    format = formatHolding(new Set(names), minorVersion === 4 && (source?.extended ?? true));
  }
  if (format.minorVersion > minorVersion)
    throw badOption(`Point format ${format.id} needs LAS 1.${format.minorVersion} or later.`);
  return format;
}

function tripleOf(name: 'scale' | 'offset', given: WriteOptions['scale']): readonly number[] | undefined {
  if (given === undefined) return undefined;
  const values = typeof given === 'number' ? [given, given, given] : given;
  if (
    values.length === 3 &&
    [...values].every((value) => Number.isFinite(value) && (name === 'offset' || value > 0))
  )
    return values;
  throw badOption(
    `The ${name} must be one ${name === 'scale' ? 'positive ' : ''}number or three, not ${String(given)}.`,
  );
}

function axesOf(
  schema: Schema,
  options: WriteOptions,
  facts: Facts | undefined,
  compressedPointwise: boolean,
): Axis[] {
  const crs = crsOf(schema);
  const fine = crs && !facts && defineCrs(crs)?.horizontal?.kind === 'geographic' ? 1e-8 : 0.001;
  const scales = tripleOf('scale', options.scale) ?? facts?.scale ?? [fine, fine, 0.001];
  const offsets = tripleOf('offset', options.offset);
  return scales.map((scale, axis) => ({
    scale,
    offset: (offsets ?? facts?.offset)?.[axis] ?? 0,
    // A chunk moves with its first point, except for the heights of a pointwise one, which start from 0.
    movable:
      !offsets && (facts?.movable || scale !== facts?.scale[axis]) && !(axis === 2 && compressedPointwise),
  }));
}

function identityOf(facts: Facts | undefined): Buffer {
  const identity = Buffer.alloc(IDENTITY_BYTES);
  if (facts) {
    identity.write(facts.identity, 'base64');
    return identity;
  }
  const now = new Date();
  identity.write('OTHER', 26);
  identity.write('pointframe', 58);
  identity.writeUInt16LE(
    1 + Math.floor((now.getTime() - Date.UTC(now.getUTCFullYear(), 0)) / 86_400_000),
    90,
  );
  identity.writeUInt16LE(now.getUTCFullYear(), 92);
  return identity;
}

/** The source's own records of its CRS stay if they still say the right thing, in a form that the output takes. */
function withCrsRecords(
  records: LasRecord[],
  crs: string | undefined,
  identity: Buffer,
  format: PointFormat,
  minorVersion: number,
  warn: Warn,
): LasRecord[] {
  const wasWkt = (identity[ENCODING] & CRS_IS_WKT) !== 0;
  const stated = crsOfRecords(records, wasWkt);
  const fits =
    minorVersion < 4
      ? !wasWkt && projectionData(records, GEO_KEYS)
      : !format.extended || (wasWkt && projectionData(records, WKT));
  const kept = !crs || (fits && stated && compareCrs(stated, crs) === 'same');
  const result = kept
    ? records
    : [...recordsOfCrs(crs, minorVersion, warn), ...records.filter((record) => !isProjection(record))];
  const isWkt = minorVersion === 4 && (format.extended || (kept ? wasWkt : projectionData(result, WKT)));
  identity[ENCODING] = (identity[ENCODING] & ~CRS_IS_WKT) | (isWkt ? CRS_IS_WKT : 0);
  return result;
}

/** All descriptors go into one record, since some programs read only the first. It takes the place of the source's first. */
function withDescriptors(records: readonly LasRecord[], data: Buffer): LasRecord[] {
  const first = records.findIndex((record) => isKind(record, EXTRA_BYTES));
  const others = records.filter((record) => !isKind(record, EXTRA_BYTES));
  if (data.length === 0) return others;
  const description = records[first]?.description ?? 'Extra bytes';
  return others.toSpliced(first < 0 ? others.length : first, 0, {
    ...EXTRA_BYTES,
    description,
    extended: false,
    data,
  });
}

/** Before 1.4 only waveforms may follow the points, so other extended records go before them if they are short. */
function placeRecords(
  records: readonly LasRecord[],
  minorVersion: number,
  lost: readonly string[],
  warn: Warn,
): LasRecord[] {
  const placed = records.map((record) => ({
    ...record,
    extended:
      isWaveforms(record) || record.data.length > LONGEST_RECORD || (record.extended && minorVersion === 4),
  }));
  const held = placed.filter((record) => !record.extended || minorVersion >= (isWaveforms(record) ? 3 : 4));
  const names = [...lost, ...placed.filter((record) => !held.includes(record)).map(recordName)];
  if (names.length > 0)
    warn(
      `These records of the source are not written, being too large or not common to its files: ${names.join(', ')}.`,
    );
  return held.toSorted((a, b) => Number(isWaveforms(b)) - Number(isWaveforms(a)));
}

export function planOutput(schema: Schema, options: WriteOptions, warn: Warn, compressed: boolean): Settings {
  const facts = parseFacts(schema.find(({ name }) => name === 'x')?.metadata?.las);
  const format = formatOf(schema, options, facts);
  const minorVersion = minorVersionOf(options) ?? Math.max(facts?.minorVersion ?? 4, format.minorVersion);
  const { targets, recordLength, descriptors } = planColumns(schema, format, facts?.mixed ?? false, warn);

  const identity = identityOf(facts);
  const carried =
    facts?.records.map((record) => ({ ...record, data: Buffer.from(record.data, 'base64') })) ?? [];
  const located = withCrsRecords(carried, crsOf(schema), identity, format, minorVersion, warn);
  const records = placeRecords(withDescriptors(located, descriptors), minorVersion, facts?.lost ?? [], warn);
  identity[ENCODING] &= ~INTERNAL_WAVEFORMS;
  if (records.some(isWaveforms)) identity[ENCODING] |= INTERNAL_WAVEFORMS;
  const formatted = (extended: boolean): Buffer[] =>
    records
      .filter((record) => record.extended === extended)
      .map((record) => formatRecord(record, minorVersion));
  // Version 1.0 puts a signature before its points.
  const gaps = minorVersion === facts?.minorVersion ? facts.gaps : ['', minorVersion === 0 ? '3cw=' : ''];

  return {
    compressed,
    minorVersion,
    pointFormat: format.id,
    recordLength,
    axes: axesOf(schema, options, facts, compressed && !format.extended),
    scaleGiven: options.scale !== undefined,
    targets,
    identity,
    before: formatted(false),
    after: formatted(true),
    gaps: gaps.map((gap) => Buffer.from(gap, 'base64')),
  };
}
