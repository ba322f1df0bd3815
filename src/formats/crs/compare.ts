/** Whether two coordinate reference systems mean the same, and the one CRS of several files. */
import { FormatError } from '../../errors.js';
import type { MetadataMerger } from '../metadata-mergers.js';
import { crsName, defineCrs } from './crs.js';
import type { Datum, Horizontal, Named, Vertical } from './definition.js';
import { datumCode } from './epsg.js';
import type { Projection } from './projections.js';
import { plainName } from './wkt.js';

/** The two feet differ by two parts in a million; the spellings of one unit, by far less. */
export const sameUnit = (a: number, b: number): boolean => Math.abs(a / b - 1) < 2e-7;

const identity = ({ name, epsg }: Named): number | string => epsg ?? datumCode(name) ?? plainName(name);

export const sameDatumName = (a: Named, b: Named): boolean =>
  a.name === b.name || identity(a) === identity(b);

export function sameDatum(a: Datum, b: Datum): boolean {
  const shiftsDiffer =
    a.toWgs84 && b.toWgs84 && a.toWgs84.some((value, i) => Math.abs(value - (b.toWgs84![i] ?? 0)) > 1e-6);
  return (
    sameDatumName(a, b) &&
    Math.abs(a.semiMajorAxis - b.semiMajorAxis) < 0.01 &&
    Math.abs(a.inverseFlattening - b.inverseFlattening) < 1e-4 &&
    Math.abs(a.primeMeridian - b.primeMeridian) < 1e-7 &&
    // A datum that has no known name is told by its shift.
    !(shiftsDiffer && typeof identity(a) === 'string')
  );
}

function sameProjection(a: Projection | undefined, b: Projection | undefined): boolean {
  if (!a || !b) return a === b;
  return (
    plainName(a.method) === plainName(b.method) &&
    Object.keys({ ...a.parameters, ...b.parameters }).every((key) => {
      const usual = key === 'k_0' ? 1 : 0;
      const tolerance = key === 'x_0' || key === 'y_0' ? 0.005 : key === 'k_0' ? 2e-9 : 1e-7;
      return Math.abs((a.parameters[key] ?? usual) - (b.parameters[key] ?? usual)) < tolerance;
    })
  );
}

/** The order of the axes does not count: in files of points, x is the easting or the longitude. */
export function sameHorizontal(a: Horizontal, b: Horizontal): boolean {
  if (a.kind !== b.kind || !sameUnit(a.unit, b.unit)) return false;
  if (a.epsg !== undefined && a.epsg === b.epsg) return true;
  if (a.kind === 'local') return a.name === b.name;
  return (
    a.axes.includes('west') === b.axes.includes('west') &&
    sameProjection(a.projection, b.projection) &&
    sameDatum(a.datum, b.datum)
  );
}

function sameVertical(a: Vertical, b: Vertical): boolean {
  return (
    sameUnit(a.unit, b.unit) &&
    ((a.epsg !== undefined && a.epsg === b.epsg) || sameDatumName(a.datum, b.datum))
  );
}

/** `partly` means that they agree, but only one says what its heights are. */
export function compareCrs(a: string, b: string): 'same' | 'partly' | 'different' {
  if (a === b) return 'same';
  const [first, second] = [defineCrs(a), defineCrs(b)];
  if (!first?.horizontal || !second?.horizontal || !sameHorizontal(first.horizontal, second.horizontal)) {
    return 'different';
  }
  if (!first.vertical || !second.vertical) return first.vertical === second.vertical ? 'same' : 'partly';
  return sameVertical(first.vertical, second.vertical) ? 'same' : 'different';
}

export const mergeCrs: MetadataMerger = (files, warn) => {
  const pathOf = new Map<string, string>();
  for (const { path, value } of files) if (value !== undefined && !pathOf.has(value)) pathOf.set(value, path);
  const all = [...pathOf.keys()];
  const fullest = all.find((crs) => defineCrs(crs)?.vertical) ?? all[0];
  const model = `${pathOf.get(fullest)} is in ${crsName(fullest)}`;
  for (const [crs, path] of pathOf) {
    const likeness = compareCrs(fullest, crs);
    if (likeness === 'partly')
      warn(`${model}, and ${path} does not say what its heights are. They are taken to be the same.`);
    if (likeness !== 'different') continue;
    throw new FormatError(
      'CRS_MISMATCH',
      `${model}, but ${path} is in ${crsName(crs)}. Convert one with --to-crs; or, if a file is mistaken, name the CRS of all with --crs or { crs }.`,
      { paths: [pathOf.get(fullest), path], crs: [fullest, crs] },
    );
  }
  const unknown = files.filter(({ value }) => value === undefined);
  if (unknown.length > 0) {
    const which =
      unknown.length > 1
        ? `${unknown[0].path} and ${unknown.length - 1} more name`
        : `${unknown[0].path} names`;
    warn(`${model}, and ${which} no CRS. All are taken to be in the same.`);
  }
  return fullest;
};
