/** GeoTIFF keys, which is how LAS before 1.4 names a CRS. */
import { sameUnit } from './compare.js';
import { defineCrs, joinWkt } from './crs.js';
import type { Definition, Horizontal } from './definition.js';
import { datumCode, epsgWkt, geographicCode } from './epsg.js';
import { METHODS } from './projections.js';
import { childOf, parseWkt, quoted } from './wkt.js';

export type GeoKeys = ReadonlyMap<number, number | string>;

const MODEL = 1024;
const CITATION = 1026;
const GEOGRAPHIC = 2048;
const DATUM = 2050;
const ELLIPSOID = 2056;
const SEMI_MAJOR_AXIS = 2057;
const INVERSE_FLATTENING = 2059;
const PRIME_MERIDIAN = 2061;
const PROJECTED = 3072;
const PROJECTED_CITATION = 3073;
const CONVERSION = 3074;
const METHOD = 3075;
const UNIT = 3076;
const VERTICAL = 4096;
const VERTICAL_UNIT = 4099;
const USER_DEFINED = 32767;

const MODELS = { projected: 1, geographic: 2, geocentric: 3 };

/** A geographic system on each of the common ellipsoids, by their codes. */
const ON_ELLIPSOID = new Map([
  [7008, 4267],
  [7019, 4269],
  [7022, 4230],
  [7030, 4326],
]);

const UNITS = new Map([
  [9001, { name: 'metre', metres: 1 }],
  [9002, { name: 'foot', metres: 0.3048 }],
  [9003, { name: 'US survey foot', metres: 1200 / 3937 }],
]);

/** The methods of `METHODS` by GeoTIFF's codes. */
const METHOD_CODES = new Map(
  Object.entries({
    tmerc: 1,
    hotineA: 3,
    merc: 7,
    lcc: 8,
    laea: 10,
    aea: 11,
    polar: 15,
    sterea: 16,
    cass: 18,
    poly: 22,
    nzmg: 26,
    southern: 27,
    hotineB: 9815,
  }),
);
const LAMBERT_1SP = 9;

/** A parameter's name in WKT 1, and the keys that may hold it. */
const PARAMETER_KEYS: Readonly<Record<string, readonly [string, ...number[]]>> = {
  lat_0: ['latitude_of_origin', 3081, 3085, 3089],
  lon_0: ['central_meridian', 3080, 3084, 3088, 3095],
  lat_1: ['standard_parallel_1', 3078],
  lat_2: ['standard_parallel_2', 3079],
  k_0: ['scale_factor', 3092, 3093],
  alpha: ['azimuth', 3094],
  gamma: ['rectified_grid_angle', 3096],
  x_0: ['false_easting', 3082, 3086, 3090],
  y_0: ['false_northing', 3083, 3087, 3091],
};

function codeAt(keys: GeoKeys, key: number): number | undefined {
  const value = keys.get(key);
  return typeof value === 'number' && value >= 1024 && value !== USER_DEFINED ? value : undefined;
}

function geographicWkt(keys: GeoKeys): string | undefined {
  const code = codeAt(keys, GEOGRAPHIC) ?? geographicCode(codeAt(keys, DATUM) ?? 0);
  if (code !== undefined) return epsgWkt(code);
  const known = defineCrs(`EPSG:${ON_ELLIPSOID.get(codeAt(keys, ELLIPSOID) ?? 0)}`)?.horizontal?.datum;
  const axis = Number(keys.get(SEMI_MAJOR_AXIS) ?? known?.semiMajorAxis);
  if (!axis) return undefined;
  const spheroid = `SPHEROID["unknown",${axis},${Number(keys.get(INVERSE_FLATTENING) ?? known?.inverseFlattening ?? 0)}]`;
  const meridian = `PRIMEM["unknown",${Number(keys.get(PRIME_MERIDIAN) ?? 0)}]`;
  return `GEOGCS["unknown",DATUM["unknown",${spheroid}],${meridian},UNIT["degree",0.0174532925199433]]`;
}

function unitWkt(code: number): string {
  const { name, metres } = UNITS.get(code)!;
  return `UNIT["${name}",${metres},AUTHORITY["EPSG","${code}"]]`;
}

/** The projection of the system `code`, on the geographic system `base` or its own, in another unit. */
function restated(code: number, name: string, unit: number, base?: string): string | undefined {
  const node = parseWkt(epsgWkt(code) ?? '');
  if (node?.keyword !== 'PROJCS') return undefined;
  const factor = Number(childOf(node, 'UNIT')!.values[1]) / UNITS.get(unit)!.metres;
  const parts = node.children.flatMap(({ keyword, values, text }) => {
    if (keyword === 'PARAMETER' && values[0].startsWith('false_'))
      return `PARAMETER["${values[0]}",${Number(values[1]) * factor}]`;
    if (keyword === 'GEOGCS') return base ?? text;
    return keyword === 'PROJECTION' || keyword === 'PARAMETER' ? text : [];
  });
  return `PROJCS[${quoted(name)},${parts.join()},${unitWkt(unit)}]`;
}

function userDefinedWkt(keys: GeoKeys, unit: number): string | undefined {
  const base = geographicWkt(keys);
  if (!base) return undefined;
  const name = String(keys.get(PROJECTED_CITATION) ?? keys.get(CITATION) ?? 'unnamed');
  // The conversions 16001 to 16160 are the UTM zones, north and south, in the order of WGS 84's systems.
  const conversion = codeAt(keys, CONVERSION) ?? 0;
  if (conversion > 16000 && conversion <= 16160) return restated(conversion + 16600, name, unit, base);
  const code = keys.get(METHOD);
  const method = [...METHOD_CODES].find(([, known]) => known === code)?.[0];
  const methodName =
    code === LAMBERT_1SP ? METHODS.get('lcc')!.names[1] : method && METHODS.get(method)!.names[0];
  if (!methodName) return undefined;
  const parameters = Object.values(PARAMETER_KEYS).flatMap(([parameter, ...candidates]) => {
    const key = candidates.find((candidate) => keys.has(candidate));
    return key === undefined ? [] : `PARAMETER["${parameter}",${Number(keys.get(key))}]`;
  });
  return `PROJCS[${[quoted(name), base, `PROJECTION["${methodName}"]`, ...parameters, unitWkt(unit)].join()}]`;
}

function horizontalFrom(keys: GeoKeys): string | undefined {
  const unit = codeAt(keys, UNIT);
  const known = unit === undefined ? undefined : UNITS.get(unit);
  const code = codeAt(keys, PROJECTED);
  if (code !== undefined) {
    // Files in feet often give the code of the same system in metres.
    const system = known && defineCrs(`EPSG:${code}`)?.horizontal;
    if (system?.kind !== 'projected' || sameUnit(system.unit, known!.metres)) return `EPSG:${code}`;
    return restated(code, `${system.name} (${known!.name})`, unit!);
  }
  if (keys.get(MODEL) === MODELS.projected || keys.has(METHOD)) {
    return unit === undefined || known ? userDefinedWkt(keys, unit ?? 9001) : undefined;
  }
  const geographic = codeAt(keys, GEOGRAPHIC);
  if (keys.get(MODEL) === MODELS.geocentric) {
    if (geographic === 4326) return 'EPSG:4978';
    return defineCrs(`EPSG:${geographic}`)?.horizontal?.kind === 'geocentric'
      ? `EPSG:${geographic}`
      : undefined;
  }
  return geographic === undefined ? geographicWkt(keys) : `EPSG:${geographic}`;
}

function verticalFrom(keys: GeoKeys): string | undefined {
  const code = codeAt(keys, VERTICAL);
  if (code === undefined) return undefined;
  // GeoTIFF 1.0 put the datums NGVD29 and NAVD88 here, and many files follow it.
  const crs = `EPSG:${code === 5102 ? 5702 : code === 5103 ? 5703 : code}`;
  const { horizontal, vertical } = defineCrs(crs) ?? {};
  if (!vertical || horizontal) return undefined;
  const unit = codeAt(keys, VERTICAL_UNIT) ?? 0;
  const known = UNITS.get(unit);
  if (!known || sameUnit(Math.abs(vertical.unit), known.metres)) return crs;
  const datum = childOf(parseWkt(vertical.wkt), 'VERT_DATUM')?.text;
  return datum && `VERT_CS[${quoted(`${vertical.name} (${known.name})`)},${datum},${unitWkt(unit)}]`;
}

/** Undefined if the keys do not make up a CRS. */
export function crsFromGeoKeys(keys: GeoKeys): string | undefined {
  const horizontal = horizontalFrom(keys);
  const vertical = horizontal && verticalFrom(keys);
  if (!vertical) return horizontal;
  if (horizontal.startsWith('EPSG:') && vertical.startsWith('EPSG:'))
    return `${horizontal}+${vertical.slice(5)}`;
  return joinWkt({ horizontal: defineCrs(horizontal)?.horizontal, vertical: defineCrs(vertical)?.vertical });
}

const unitCode = (metres: number): number | undefined =>
  [...UNITS].find(([, unit]) => sameUnit(unit.metres, metres))?.[0];

const fitsKey = (code: number | undefined): code is number => code !== undefined && code < USER_DEFINED;

/** Parameters are doubles, and everything else a code. */
export const isDoubleKey = (key: number): boolean => key >= 3078 && key <= 3096;

function userDefinedKeys({ datum, baseEpsg, projection, unit }: Horizontal): [number, number][] | undefined {
  const base = baseEpsg ?? geographicCode(datum.epsg ?? datumCode(datum.name) ?? 0);
  if (!fitsKey(base)) return undefined;
  if (!projection) return [[GEOGRAPHIC, base]];
  const parameters: Record<string, number> = { lat_0: 0, lon_0: 0, x_0: 0, y_0: 0, ...projection.parameters };
  let method = METHOD_CODES.get(projection.method);
  if (projection.method === 'lcc' && 'k_0' in parameters) method = LAMBERT_1SP;
  if (projection.method === 'polar') parameters.lat_0 = parameters.lat_1 ?? parameters.lat_0;
  if (
    !method ||
    !unitCode(unit) ||
    Object.keys(parameters).some((name) => !Object.hasOwn(PARAMETER_KEYS, name))
  )
    return undefined;
  return [
    [GEOGRAPHIC, base],
    [PROJECTED, USER_DEFINED],
    [CONVERSION, USER_DEFINED],
    [METHOD, method],
    ...Object.entries(parameters).map(([name, value]): [number, number] => [
      PARAMETER_KEYS[name][1],
      name === 'x_0' || name === 'y_0' ? value / unit : value,
    ]),
  ];
}

/** Undefined if keys cannot say all of it. */
export function geoKeysOf({ horizontal, vertical }: Definition): Map<number, number> | undefined {
  if (!horizontal || horizontal.kind === 'local' || (vertical && !fitsKey(vertical.epsg))) return undefined;
  const { kind, epsg, unit } = horizontal;
  let entries: [number, number][] | undefined;
  if (fitsKey(epsg)) entries = [[kind === 'projected' ? PROJECTED : GEOGRAPHIC, epsg]];
  else if (kind !== 'geocentric') entries = userDefinedKeys(horizontal);
  if (!entries) return undefined;
  const keys = new Map([[MODEL, MODELS[kind]], ...entries]);
  if (kind === 'projected' && unitCode(unit)) keys.set(UNIT, unitCode(unit)!);
  if (vertical) keys.set(VERTICAL, vertical.epsg!);
  if (vertical && unitCode(vertical.unit)) keys.set(VERTICAL_UNIT, unitCode(vertical.unit)!);
  return keys;
}
