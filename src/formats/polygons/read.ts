/** Files of polygons as one table. They are read whole, in the driver. */
import { constants } from 'node:buffer';
import type { FlatColumn } from '../../columnar/index.js';
import { FormatError, PointframeError } from '../../errors.js';
import { type Prism, prismFault } from '../../geometry/volumes.js';
import { type FileEntry, type InputFile, withFile } from '../../storage/index.js';
import type { Warn } from '../contract.js';
import { checkCrs, compareCrs, crsName } from '../crs/index.js';
import type { ReadOptions } from '../options.js';
import { peek, PEEK_BYTES, textSource, windows } from '../text/windows.js';
import type { Feature, PolygonFile, PolygonFormat } from './contract.js';
import { jsonOf, parseGeoJson } from './geojson.js';
import { propertyColumn } from './properties.js';
import { parseWktFile } from './wkt.js';

/** A file, or WKT that was typed. */
export type PolygonInput =
  { readonly entry: FileEntry; readonly format: PolygonFormat } | { readonly wkt: string };

export interface PolygonTable {
  /** Undefined for a feature with no geometry. */
  readonly prisms: readonly (Prism | undefined)[];
  /** `id` and then the other properties. */
  readonly properties: ReadonlyMap<string, FlatColumn>;
  readonly paths: readonly string[];
  /** Each feature's number in its file. */
  readonly rows: readonly number[];
  readonly crs: string | undefined;
}

const GEOJSON_SIGNS =
  /"type"\s*:\s*"(Feature|FeatureCollection|(Multi)?Polygon)"|"coordinates"\s*:\s*\[\s*\[\s*\[/;

/** Whether a `.json` file is GeoJSON, rather than a table. */
export function isGeoJson(entry: FileEntry, options: ReadOptions): Promise<boolean> {
  return withFile(entry, async (file) => {
    const source = await textSource(file, options);
    const { bytes, length } = await peek(file, source, source.start, PEEK_BYTES);
    return GEOJSON_SIGNS.test(bytes.toString('latin1', 0, length));
  });
}

async function wholeText(file: InputFile, options: ReadOptions, warn: Warn): Promise<string> {
  const { path } = file;
  const source = await textSource(file, { encoding: options.encoding }, warn);
  const pieces: Buffer[] = [];
  for await (const window of windows(file, source, { start: source.start, end: Infinity })) {
    if (window.base + window.length > constants.MAX_STRING_LENGTH) {
      const message = `${path}: a file of polygons is read whole, and this one is over 500 MB. Split it into several.`;
      throw new FormatError('BAD_POLYGON', message, { path });
    }
    pieces.push(Buffer.from(window.bytes.subarray(0, window.length)));
    window.consumed = window.length;
  }
  return Buffer.concat(pieces).toString();
}

function prismOf({ polygons, properties, place }: Feature, path: string): Prism | undefined {
  if (!polygons) return undefined;
  const refuse = (fault: string): never => {
    throw new FormatError('BAD_POLYGON', `${path}, ${place()}: the polygon is not valid: ${fault}.`, {
      path,
    });
  };
  const limit = (name: string): number | undefined => {
    const key = name in properties ? name : Object.keys(properties).find((own) => own.toLowerCase() === name);
    const value = key && properties[key];
    if (value === undefined || value === null || value === '') return undefined;
    const number = typeof value === 'string' && value.trim() ? Number(value) : value;
    return typeof number === 'number' && !Number.isNaN(number)
      ? number
      : refuse(`its ${key} ${jsonOf(value)} is no number`);
  };
  const prism = { polygons, zmin: limit('zmin') ?? -Infinity, zmax: limit('zmax') ?? Infinity };
  const fault = prismFault(prism);
  return fault ? refuse(fault) : prism;
}

type NamedFile = PolygonFile & { readonly path: string };

function crsOfFile({ crs, path }: NamedFile): string | undefined {
  try {
    return crs && checkCrs(crs);
  } catch (error) {
    if (!(error instanceof PointframeError)) throw error;
    throw new FormatError(error.code, `${path}: ${error.message}`, { path });
  }
}

function commonCrs(files: readonly NamedFile[]): string | undefined {
  const [first, ...others] = files.filter(({ features }) =>
    features.some(({ polygons }) => polygons?.length),
  );
  const crs = first && crsOfFile(first);
  for (const other of others) {
    const own = crsOfFile(other);
    if (own && crs ? compareCrs(own, crs) !== 'different' : own === crs) continue;
    const [a, b] = [crs, own].map((each) => (each ? crsName(each) : 'no stated CRS'));
    throw new FormatError(
      'CRS_MISMATCH',
      `${first.path} is in ${a}, but ${other.path} is in ${b}. Read them apart.`,
      {
        paths: [first.path, other.path],
      },
    );
  }
  return crs;
}

function columnsOf(features: readonly Feature[]): Map<string, FlatColumn> {
  const names = new Set(features.flatMap(({ properties }) => Object.keys(properties)));
  const columns = new Map<string, FlatColumn>();
  if (![...names].some((name) => name.toLowerCase() === 'id')) {
    const hasIds = features.some(({ id }) => id !== undefined);
    columns.set('id', propertyColumn(features.map(({ id }, row) => (hasIds ? id : row))));
  }
  for (const name of names) {
    const values = features.map(({ properties }) =>
      Object.hasOwn(properties, name) ? properties[name] : null,
    );
    columns.set(name, propertyColumn(values));
  }
  return columns;
}

export async function readPolygons(
  inputs: readonly PolygonInput[],
  options: ReadOptions,
  warn: Warn,
): Promise<PolygonTable> {
  const given = options.crs === undefined ? undefined : checkCrs(options.crs);
  const files: NamedFile[] = [];
  for (const input of inputs) {
    if ('wkt' in input) {
      files.push({ ...parseWktFile(input.wkt, 'The WKT'), path: 'The WKT' });
      continue;
    }
    const { path } = input.entry;
    const text = await withFile(input.entry, (file) => wholeText(file, options, warn));
    files.push({
      ...(input.format === 'wkt' ? parseWktFile(text, path) : parseGeoJson(text, path, !!given)),
      path,
    });
  }
  return {
    prisms: files.flatMap(({ features, path }) => features.map((feature) => prismOf(feature, path))),
    properties: columnsOf(files.flatMap(({ features }) => features)),
    paths: files.flatMap(({ features, path }) => features.map(() => path)),
    rows: files.flatMap(({ features }) => features.map((_, row) => row)),
    crs: given ?? commonCrs(files),
  };
}
