/** GeoJSON (RFC 7946), with the `crs` member of its 2008 version, and sequences of it (RFC 8142). */
import { isRecord } from '../../checks.js';
import { FormatError, messageOf } from '../../errors.js';
import type { Polygon, Ring } from '../../geometry/volumes.js';
import type { Feature, PolygonFile } from './contract.js';
import { placeIn } from './place.js';

type JsonObject = Readonly<Record<string, unknown>>;
type Fail = (cause: string) => never;

const DEEPEST_COLLECTION = 32;
const LONG_MEMBER = /:\s*-?\d{16,}\s*[,}]/;
const STRING_OR_LONG_MEMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|:\s*(-?\d{16,})(?=\s*[,}])/g;
/** The key under which the digits of a long integer pass through `JSON.parse`, which would round it. */
const DIGITS = '\u0000digits';

function shown(value: unknown): string {
  const text = typeof value === 'bigint' ? `${value}` : (jsonOf(value) ?? 'nothing');
  return text.length > 40 ? `${text.slice(0, 40)}…` : text;
}

/** Long integers within become strings. */
export const jsonOf = (value: unknown): string | undefined =>
  JSON.stringify(value, (_, item: unknown) => (typeof item === 'bigint' ? `${item}` : item));

function parseExactly(text: string): unknown {
  const rounded: unknown = JSON.parse(text);
  if (!LONG_MEMBER.test(text)) return rounded;
  const marked = text.replace(STRING_OR_LONG_MEMBER, (whole, digits?: string) =>
    digits ? `:${JSON.stringify({ [DIGITS]: digits })}` : whole,
  );
  return JSON.parse(marked, (_, value: unknown) =>
    isRecord(value) && DIGITS in value ? BigInt(value[DIGITS] as string) : value,
  );
}

/** V8 tells where JSON goes wrong by an offset, or else by quoting the text from ten characters before. */
function jsonFault(message: string, text: string): { cause: string; offset: number } {
  const [, cause, position, cut, excerpt] =
    /^(.*?)(?:(?: in JSON)? at position (\d+).*|, (\.\.\.)?"(.*)"\.* is not valid JSON)?$/s.exec(message)!;
  if (position) return { cause, offset: Number(position) };
  if (excerpt === undefined) return { cause, offset: text.length };
  return { cause, offset: cut ? text.indexOf(excerpt) + 10 : 0 };
}

/** The file's one value, or those of a sequence, where each follows a line end or a record separator. */
function valuesOf(text: string, path: string): unknown[] {
  if (!text.trim()) failAt(path)('the file is empty');
  const spaced = text.replaceAll('\x1e', ' ');
  let start = 0;
  return spaced.split(/(?<=\}[ \t]*[\r\n])(?=\s*\{)/).map((piece) => {
    try {
      const value = parseExactly(piece);
      start += piece.length;
      return value;
    } catch (error) {
      const { cause, offset } = jsonFault(messageOf(error), piece);
      return failAt(path, placeIn(text, start + offset))(`this is not valid JSON: ${cause}`);
    }
  });
}

function arrayOf(value: unknown, what: string, fail: Fail): readonly unknown[] {
  return Array.isArray(value) ? value : fail(`expected an array of ${what}, but found ${shown(value)}`);
}

function ringOf(value: unknown, fail: Fail): Ring {
  const positions = arrayOf(value, 'positions', fail);
  const ring = new Float64Array(2 * positions.length);
  positions.forEach((position, i) => {
    if (!Array.isArray(position) || typeof position[0] !== 'number' || typeof position[1] !== 'number') {
      fail(`expected a position such as [4.35, 50.85], but found ${shown(position)}`);
    }
    ring[2 * i] = position[0];
    ring[2 * i + 1] = position[1];
  });
  return ring;
}

function polygonsOf(geometry: unknown, fail: Fail, nesting = 0): Polygon[] {
  if (!isRecord(geometry) || typeof geometry.type !== 'string') {
    fail(`expected a GeoJSON object with a "type", but found ${shown(geometry)}`);
  }
  const { type, coordinates, geometries } = geometry;
  if (type === 'GeometryCollection' && nesting < DEEPEST_COLLECTION) {
    return arrayOf(geometries, 'geometries', fail).flatMap((member) => polygonsOf(member, fail, nesting + 1));
  }
  if (type !== 'Polygon' && type !== 'MultiPolygon')
    fail(`its type is ${shown(type)}, not "Polygon" or "MultiPolygon"`);
  return (type === 'Polygon' ? [coordinates] : arrayOf(coordinates, 'polygons', fail))
    .map((rings) => arrayOf(rings, 'rings', fail).map((ring) => ringOf(ring, fail)))
    .filter((rings) => rings.length > 0);
}

const failAt =
  (path: string, place?: string): Fail =>
  (cause) => {
    throw new FormatError('BAD_POLYGON', `${path}${place ? `, ${place}` : ''}: ${cause}.`, { path });
  };

/** A bare geometry is a feature with no properties. */
function featureOf(value: unknown, row: number, path: string): Feature {
  const isFeature = isRecord(value) && (value.type === 'Feature' || (!value.type && 'geometry' in value));
  const { geometry, properties, id }: JsonObject = isFeature ? value : { geometry: value };
  const own = isRecord(properties) ? properties : {};
  const label = own.id ?? id;
  const place = (): string =>
    `feature ${label === undefined ? '' : `${shown(label)} at `}${row} (counted from 0)`;
  const fail: Fail = (cause) => failAt(path, place())(cause);
  return {
    polygons: isFeature && geometry === null ? undefined : polygonsOf(geometry, fail),
    id,
    properties: own,
    place,
  };
}

function statedCrs(crs: unknown, fail: Fail): string {
  const { name, code } =
    isRecord(crs) && isRecord(crs.properties) ? crs.properties : { name: crs, code: undefined };
  const text = typeof code === 'number' ? `${code}` : (name ?? code);
  if (typeof text !== 'string')
    fail(`its crs ${shown(crs)} has no name. Give one with { crs } or --polygon-crs`);
  return /crs:?84$/i.test(text)
    ? 'EPSG:4326'
    : text.replace(/^(https?:.*\/EPSG\/[\d.]+\/|urn:ogc:def:crs:EPSG:[\d.]*:)/i, 'EPSG:');
}

const isInDegrees = (ring: Ring): boolean =>
  ring.every((value, at) => Math.abs(value) <= (at & 1 ? 90 : 360));

/** With `ignoreCrs`, the caller knows better than the file. */
export function parseGeoJson(text: string, path: string, ignoreCrs: boolean): PolygonFile {
  const fail = failAt(path);
  const values = valuesOf(text, path).flat();
  const members = values.flatMap((value) =>
    isRecord(value) && 'features' in value ? arrayOf(value.features, 'features', fail) : [value],
  );
  const features = members.map((value, row) => featureOf(value, row, path));
  if (ignoreCrs) return { features, crs: undefined };
  // PostGIS names the CRS in each geometry.
  const geometries = members.map((value) => isRecord(value) && value.geometry);
  const stated = new Set(
    [...values, ...members, ...geometries].flatMap((value) =>
      isRecord(value) && value.crs ? statedCrs(value.crs, fail) : [],
    ),
  );
  if (stated.size > 1) fail(`it names more than one CRS: ${[...stated].join(', ')}`);
  // The standard has only degrees, but programs also write map coordinates and say nothing of it.
  const rings = features.flatMap(({ polygons }) => polygons?.flat() ?? []);
  const [crs = rings.length > 0 && rings.every(isInDegrees) ? 'EPSG:4326' : undefined] = stated;
  return { features, crs };
}
