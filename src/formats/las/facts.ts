/**
 * What a LAS file says besides its points. It travels as JSON in the metadata `las` of the field `x`, into
 * Parquet and Arrow files too, so that LAS written later can be like the source.
 */
import type { MetadataMerger } from '../metadata-mergers.js';
import { ENCODING, STANDARD_GPS_TIME } from './header.js';
import { formatHolding, POINT_FORMATS } from './point-formats.js';
import { isProjection } from './projection.js';
import { EXTRA_BYTES, isKind, type LasRecord, recordName } from './records.js';

/** Bytes are in base 64. */
export interface Facts {
  /** Of this layout. */
  readonly version: 1;
  readonly identity: string;
  readonly minorVersion: number;
  readonly pointFormat: number;
  readonly scale: readonly number[];
  readonly offset: readonly number[];
  /** The points are not known to fit this offset, so it may move by whole steps of the scale. */
  readonly movable?: boolean;
  /** The files had different columns, so that some are null for whole files. */
  readonly mixed?: boolean;
  /** Those of extra bytes are empty, and only keep their place: their columns carry the descriptors. */
  readonly records: readonly (Omit<LasRecord, 'data'> & { readonly data: string })[];
  /** What lay between the header and the records, and between those and the points. */
  readonly gaps: readonly [string, string];
  /** The names of records that are not carried. */
  readonly lost: readonly string[];
}

const isTriple = (value: unknown): boolean =>
  Array.isArray(value) && value.length === 3 && value.every(Number.isFinite);

/** Undefined for a text that this release did not write. */
export function parseFacts(text: string | undefined): Facts | undefined {
  try {
    const facts = JSON.parse(text ?? '') as Facts;
    const texts = [
      facts.identity,
      ...facts.gaps,
      ...facts.lost,
      ...facts.records.flatMap((one) => [one.user, one.description, one.data]),
    ];
    const sound =
      facts.version === 1 &&
      [0, 1, 2, 3, 4].includes(facts.minorVersion) &&
      POINT_FORMATS.some(({ id }) => id === facts.pointFormat) &&
      isTriple(facts.scale) &&
      isTriple(facts.offset) &&
      texts.every((value) => typeof value === 'string');
    return sound ? facts : undefined;
  } catch {
    return undefined;
  }
}

const hasStandardTime = ({ identity }: Facts): boolean =>
  (Buffer.from(identity, 'base64')[ENCODING] & STANDARD_GPS_TIME) !== 0;

/** A format that holds every file's fields, the finest scale, and the records that all files share. */
export const mergeFacts: MetadataMerger = (files, warn) => {
  const pathOf = new Map<string | undefined, string>();
  for (const { value, path } of files) if (!pathOf.has(value)) pathOf.set(value, path);
  const all = [...pathOf].flatMap(([text, path]) => {
    const facts = parseFacts(text);
    return facts ? { ...facts, path } : [];
  });
  if (all.length < pathOf.size) return undefined;

  const timed = all.filter(({ pointFormat }) => POINT_FORMATS[pointFormat].gpsTime);
  const [standard, weekly] = [timed.find(hasStandardTime), timed.find((facts) => !hasStandardTime(facts))];
  if (standard && weekly)
    warn(`gps_time is standard GPS time in ${standard.path}, but seconds of the week in ${weekly.path}.`);

  const formats = [...new Set(all.map(({ pointFormat }) => POINT_FORMATS[pointFormat]))];
  const names = new Set(formats.flatMap(({ fields }) => fields.map(({ name }) => name)));
  const finest = [0, 1, 2].map((axis) =>
    all.reduce((best, facts) => (Math.abs(facts.scale[axis]) < Math.abs(best.scale[axis]) ? facts : best)),
  );
  const grids = new Set(all.map(({ scale, offset }) => [scale, offset].join()));
  const columns = new Set(files.map(({ summary }) => summary.schema.map(({ name }) => name).join()));

  const keyOf = (record: Facts['records'][number]): string => `${recordName(record)} ${record.data}`;
  const holders = new Map<string, number>();
  for (const { records } of all) {
    for (const key of new Set(records.map(keyOf))) holders.set(key, (holders.get(key) ?? 0) + 1);
  }
  const shared = (record: Facts['records'][number]): boolean => holders.get(keyOf(record)) === all.length;
  const crsShared = all.every(({ records }) => records.filter(isProjection).every(shared));
  const lost = all.flatMap((facts) => [
    ...facts.lost,
    ...facts.records
      .filter((one) => !shared(one) && !isProjection(one) && !isKind(one, EXTRA_BYTES))
      .map(recordName),
  ]);

  return JSON.stringify({
    version: 1,
    identity: (timed[0] ?? all[0]).identity,
    minorVersion: all.reduce((newest, facts) => Math.max(newest, facts.minorVersion), 0),
    pointFormat: formatHolding(
      names,
      formats.some(({ extended }) => extended),
    ).id,
    scale: finest.map(({ scale }, axis) => scale[axis]),
    offset: finest.map(({ offset }, axis) => offset[axis]),
    movable: grids.size > 1 || all.some(({ movable }) => movable),
    mixed: columns.size > 1 || all.some(({ mixed }) => mixed),
    records: all[0].records.filter((record) => (isProjection(record) ? crsShared : shared(record))),
    gaps: ['', ''],
    lost: [...new Set(lost)],
  } satisfies Facts);
};
