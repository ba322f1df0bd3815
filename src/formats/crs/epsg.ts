/**
 * The EPSG Geodetic Parameter Dataset, © IOGP, in the form that scripts/epsg_table.py gives it: lines of
 * fields between tabs, the first of which is the key.
 */
import { readFileSync } from 'node:fs';
import { plainName } from './wkt.js';

let table: Buffer | undefined;
const found = new Map<string, string[] | undefined>();

function lookUp(key: string): string[] | undefined {
  if (!found.has(key)) {
    const { gunzipSync } = process.getBuiltinModule('node:zlib');
    table ??= gunzipSync(readFileSync(new URL('epsg.tsv.gz', import.meta.url)), { chunkSize: 1 << 23 });
    const start = table.indexOf(`\n${key}\t`) + 1;
    const line = start > 0 ? table.toString('utf8', start, table.indexOf('\n', start)) : undefined;
    found.set(key, line?.split('\t').slice(1));
  }
  return found.get(key);
}

export const epsgWkt = (code: number): string | undefined => lookUp(`${code}`)?.[0];

export type DatumShift =
  | { readonly kind: 'helmert'; readonly toWgs84: readonly number[]; readonly accuracyMetres: number }
  | { readonly kind: 'grid'; readonly grid: string };

/** The way to WGS 84 in the area of the system `code`. */
export function epsgShift(code: number): DatumShift | undefined {
  const [, kind, value, accuracy] = lookUp(`${code}`) ?? [];
  if (kind === 'grid') return { kind, grid: value };
  if (kind !== 'helmert') return undefined;
  return { kind, toWgs84: value.split(',').map(Number), accuracyMetres: Number(accuracy) };
}

/** The code of the datum that goes by `name`, in EPSG's spelling or Esri's. */
export function datumCode(name: string): number | undefined {
  const code = lookUp(`name:${plainName(name.replace(/^D_/, ''))}`)?.[0];
  return code === undefined ? undefined : Number(code);
}

/** The code of the datum's usual geographic system. */
export function geographicCode(datum: number): number | undefined {
  const code = lookUp(`datum:${datum}`)?.[0];
  return code === undefined ? undefined : Number(code);
}
