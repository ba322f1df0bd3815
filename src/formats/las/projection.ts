/** The records that name a file's CRS. */
import type { Warn } from '../contract.js';
import { crsFromGeoKeys, crsName, crsWkt, defineCrs, geoKeysOf, isDoubleKey } from '../crs/index.js';
import { readText } from './header.js';
import type { LasRecord, RecordKind } from './records.js';

const USER = 'LASF_Projection';
export const WKT = 2112;
export const GEO_KEYS = 34735;
const GEO_DOUBLES = 34736;
const GEO_TEXTS = 34737;

export const isProjection = ({ user, id }: RecordKind): boolean =>
  user === USER || (user === 'liblas' && id === WKT);

export function projectionData(records: readonly LasRecord[], id: number, user = USER): Buffer | undefined {
  return records.findLast((record) => record.user === user && record.id === id)?.data;
}

function parseGeoKeys(records: readonly LasRecord[]): Map<number, number | string> {
  const [directory, doubles, texts] = [GEO_KEYS, GEO_DOUBLES, GEO_TEXTS].map(
    (id) => projectionData(records, id) ?? Buffer.alloc(0),
  );
  const keys = new Map<number, number | string>();
  for (let entry = 8; entry + 8 <= directory.length; entry += 8) {
    const [key, place, count, value] = [0, 2, 4, 6].map((at) => directory.readUInt16LE(entry + at));
    if (place === 0) keys.set(key, value);
    else if (place === GEO_TEXTS) keys.set(key, readText(texts, value, count).split('|', 1)[0]);
    else if (place === GEO_DOUBLES && 8 * value + 8 <= doubles.length)
      keys.set(key, doubles.readDoubleLE(8 * value));
  }
  return keys;
}

function wktIn(records: readonly LasRecord[], user: string): string | undefined {
  const data = projectionData(records, WKT, user);
  const text = data && readText(data, 0, data.length).trim();
  return text?.includes('[') ? text : undefined;
}

/** Where a file has both, its header says which counts. Keys without a code say less than the WKT beside them. */
export function crsOfRecords(records: readonly LasRecord[], wktFirst: boolean): string | undefined {
  const wkt = wktIn(records, USER);
  if (wkt && wktFirst) return wkt;
  const keyed = crsFromGeoKeys(parseGeoKeys(records));
  return keyed?.startsWith('EPSG:') ? keyed : (wkt ?? keyed ?? wktIn(records, 'liblas'));
}

function projectionRecord(id: number, description: string, data: Buffer): LasRecord {
  return { user: USER, id, description, extended: false, data };
}

function geoKeyRecords(keys: ReadonlyMap<number, number>): LasRecord[] {
  const doubles: number[] = [];
  const entries = [...keys]
    .sort(([a], [b]) => a - b)
    .flatMap(([key, value]) =>
      isDoubleKey(key) ? [key, GEO_DOUBLES, 1, doubles.push(value) - 1] : [key, 0, 1, value],
    );
  const directory = Uint16Array.from([1, 1, 0, keys.size, ...entries]);
  return [
    projectionRecord(GEO_KEYS, 'GeoTIFF GeoKeyDirectoryTag', Buffer.from(directory.buffer)),
    projectionRecord(
      GEO_DOUBLES,
      'GeoTIFF GeoDoubleParamsTag',
      Buffer.from(Float64Array.from(doubles).buffer),
    ),
  ].filter(({ data }) => data.length > 0);
}

/** WKT for LAS 1.4, and GeoTIFF keys before it. Where one cannot say the CRS, the other does. */
export function recordsOfCrs(crs: string, minorVersion: number, warn: Warn): LasRecord[] {
  const wkt = crsWkt(crs);
  const wktRecords = wkt ? [projectionRecord(WKT, 'OGC coordinate system WKT', Buffer.from(`${wkt}\0`))] : [];
  if (wkt && minorVersion >= 4) return wktRecords;
  const keys = geoKeysOf(defineCrs(crs) ?? {});
  if (keys) return geoKeyRecords(keys);
  warn(
    wkt
      ? `GeoTIFF keys cannot describe ${crsName(crs)}. It is written as WKT, which some programs read only from LAS 1.4.`
      : `The CRS ${crs} is not written: pointframe has no definition of it.`,
  );
  return wktRecords;
}
