/** A CRS is carried as text: `EPSG:2154`, `EPSG:2154+5720`, or WKT of either version. */
import type { Schema } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import { type Definition, definitionOf, type Named } from './definition.js';
import { epsgWkt } from './epsg.js';
import { parseWkt, quoted } from './wkt.js';

const CODES = /^(?:(?:urn:ogc:def:crs:)?epsg:(?:[\d.]*:)?)?(\d+)(?:\+(?:epsg:)?(\d+))?$/i;

function codesOf(crs: string): number[] | undefined {
  return CODES.exec(crs)?.slice(1).filter(Boolean).map(Number);
}

function parse(crs: string): Definition | undefined {
  const parts = (codesOf(crs)?.map(epsgWkt) ?? [crs]).map((wkt) => {
    const node = wkt === undefined ? undefined : parseWkt(wkt);
    return node && definitionOf(node);
  });
  if (parts.includes(undefined) || (parts.length > 1 && (!parts[0]?.horizontal || parts[1]?.horizontal)))
    return undefined;
  const { horizontal, vertical } = Object.assign({}, ...parts) as Definition;
  return (horizontal ?? vertical) && { horizontal, vertical };
}

const definitions = new Map<string, Definition | undefined>();

/** Undefined for a text that is not understood. Such a text is still carried, and equals only itself. */
export function defineCrs(crs: string): Definition | undefined {
  if (!definitions.has(crs)) definitions.set(crs, parse(crs));
  return definitions.get(crs);
}

/** What a user gave, in the form that is carried. */
export function checkCrs(given: string): string {
  const text = String(given).trim();
  const codes = /^(ogc:)?crs:?84$/i.test(text) ? [4326] : codesOf(text);
  const crs = codes ? `EPSG:${codes.join('+')}` : text;
  if (defineCrs(crs)?.horizontal) return crs;
  throw new UsageError(
    'UNKNOWN_CRS',
    `${text.slice(0, 80)} is not a coordinate reference system that pointframe knows. Give an EPSG code (EPSG:2154, or EPSG:2154+5720 with heights) or WKT.`,
    { crs: text },
  );
}

/** Such as `EPSG:2154+5720`, if every part has a code. */
export function crsCode(crs: string): string | undefined {
  if (codesOf(crs)) return crs;
  const { horizontal, vertical } = defineCrs(crs) ?? {};
  if (horizontal?.epsg === undefined || (vertical && vertical.epsg === undefined)) return undefined;
  return `EPSG:${horizontal.epsg}${vertical ? `+${vertical.epsg}` : ''}`;
}

const nameOf = (...parts: (Named | undefined)[]): string =>
  parts.flatMap((part) => part?.name ?? []).join(' + ');

/** For people: `EPSG:2154 (RGF93 v1 / Lambert-93)`. */
export function crsName(crs: string): string {
  const definition = defineCrs(crs);
  if (!definition) return crs.replace(/\s+/g, ' ').slice(0, 80);
  const name = nameOf(definition.horizontal, definition.vertical);
  const code = crsCode(crs);
  return code ? `${code} (${name})` : name;
}

/** One WKT for a horizontal system and the heights that go with it. */
export function joinWkt({ horizontal, vertical }: Definition): string {
  if (!horizontal || !vertical || horizontal.wkt.includes(vertical.wkt)) return (horizontal ?? vertical)!.wkt;
  const keyword = /^\w+CRS/i.test(horizontal.wkt) ? 'COMPOUNDCRS' : 'COMPD_CS';
  return `${keyword}[${quoted(nameOf(horizontal, vertical))},${horizontal.wkt},${vertical.wkt}]`;
}

/** WKT stays as it is. Codes become WKT 1 wherever that can say what they mean. */
export function crsWkt(crs: string): string | undefined {
  const codes = codesOf(crs);
  if (!codes) return crs;
  const definition = defineCrs(crs);
  return definition && (codes.length === 1 ? epsgWkt(codes[0]) : joinWkt(definition));
}

export function crsOf(schema: Schema): string | undefined {
  return schema.find((field) => field.name === 'x')?.metadata?.crs;
}

/** The schema with `crs` on its field `x`. */
export function withCrs(schema: Schema, crs: string | undefined): Schema {
  if (crs === undefined) return schema;
  const x = schema.find(({ name }) => name === 'x') ?? schema.find(({ name }) => name === 'X');
  return schema.map((field) => (field === x ? { ...field, metadata: { ...field.metadata, crs } } : field));
}
