/** Decides how coordinates get from one CRS to another, or why they cannot. */
import { QueryError } from '../../errors.js';
import type { Warn } from '../contract.js';
import { sameDatum, sameDatumName, sameHorizontal, sameUnit } from './compare.js';
import { crsCode, crsName, defineCrs, joinWkt } from './crs.js';
import type { Definition, Horizontal, Vertical } from './definition.js';
import { datumCode, type DatumShift, epsgShift, geographicCode } from './epsg.js';
import { isKnownParameter, METHODS } from './projections.js';

export interface TransformEnd {
  /** For proj4, in metres or degrees. */
  readonly proj: string;
  /** Metres or degrees in a unit of x and y. Negative where they grow to the west and south. */
  readonly unit: number;
  readonly geographic: boolean;
}

/** Plain data. */
export interface Transform {
  readonly from: TransformEnd;
  readonly to: TransformEnd;
  /** Whether z is a height above the ellipsoid, or geocentric, and so is transformed with x and y. */
  readonly spatial: boolean;
  /** What z is multiplied by, after that. */
  readonly zFactor: number;
  /** The CRS of the result. Heights that are left as they are keep theirs. */
  readonly crs: string;
}

type Refuse = (code: string, reason: string) => never;

const isSpatial = ({ kind, axes }: Horizontal): boolean => kind === 'geocentric' || axes.length === 3;

function projectionTerms({ kind, projection, axes, name }: Horizontal, refuse: Refuse): string {
  if (kind === 'local') refuse('CRS_UNSUPPORTED', `${name} is a local system, with no place on the earth`);
  if (!projection) return kind === 'geocentric' ? 'geocent' : 'longlat';
  const { method, parameters } = projection;
  const strange = Object.keys(parameters).find((key) => !isKnownParameter(key));
  if (!METHODS.has(method) || strange || (axes.includes('west') && method !== 'southern')) {
    refuse('CRS_UNSUPPORTED', `pointframe lacks the projection of ${name} (${strange ?? method})`);
  }
  const { lat_1: parallel, lon_0: meridian = 0, ...others } = parameters;
  const terms: Record<string, number> = { lat_0: 0, lon_0: meridian, x_0: 0, y_0: 0, k_0: 1, ...others };
  if (method === 'lcc' || method === 'aea')
    Object.assign(terms, { lat_1: parallel ?? 0, lat_2: others.lat_2 ?? 0 });
  else if (parallel !== undefined) terms.lat_ts = parallel;
  let proj = METHODS.get(method)!.proj;
  if (method === 'hotineB' && terms.alpha === 90 && terms.gamma === 90) proj = 'somerc';
  else if (method.startsWith('hotine'))
    Object.assign(terms, { lonc: meridian, alpha: terms.alpha ?? 0, gamma: terms.gamma ?? 0 });
  return [proj, ...Object.entries(terms).map(([key, value]) => `+${key}=${value}`)].join(' ');
}

function endOf(system: Horizontal, toWgs84: readonly number[] | undefined, refuse: Refuse): TransformEnd {
  const { semiMajorAxis: a, inverseFlattening, primeMeridian } = system.datum;
  const method = system.projection?.method;
  const terms = [`+proj=${projectionTerms(system, refuse)} +a=${a}`];
  // The web's Mercator puts the latitudes of WGS 84 on a sphere, as they are.
  if (method === 'webmerc') terms.push(`+b=${a} +nadgrids=@null`);
  else terms.push(inverseFlattening ? `+rf=${inverseFlattening}` : `+b=${a}`);
  if (primeMeridian) terms.push(`+pm=${primeMeridian}`);
  if (toWgs84 && method !== 'webmerc') terms.push(`+towgs84=${toWgs84.join()}`);
  const proj = terms.join(' ');
  if (proj.includes('NaN') || !(system.unit > 0))
    refuse('CRS_UNSUPPORTED', `the definition of ${system.name} is incomplete`);
  return {
    proj,
    unit: method === 'southern' ? -system.unit : system.unit,
    geographic: system.kind === 'geographic',
  };
}

/** EPSG's shift where it has a good one, since the TOWGS84 in files is often an old one. Else the text's own. */
function shiftOf({ epsg, baseEpsg, datum }: Horizontal, refuse: Refuse): DatumShift & { kind: 'helmert' } {
  const codes = [epsg, baseEpsg, geographicCode(datum.epsg ?? datumCode(datum.name) ?? 0)];
  const listed = codes.map((code) => epsgShift(code ?? 0)).find(Boolean);
  if (listed?.kind === 'helmert') return listed;
  if (datum.toWgs84) return { kind: 'helmert', toWgs84: datum.toWgs84, accuracyMetres: NaN };
  const remedy = 'Use PROJ or PDAL, or give the CRS as WKT with a TOWGS84 that is good enough for you';
  if (listed)
    refuse(
      'CRS_NEEDS_GRID',
      `the datum ${datum.name} needs a grid such as ${listed.grid}, which pointframe lacks. ${remedy}`,
    );
  refuse('CRS_UNSUPPORTED', `no shift is known from the datum ${datum.name} to another. ${remedy}`);
}

function heightFactor(from: Vertical | undefined, to: Definition, refuse: Refuse): number {
  const grid = 'needs a geoid grid, which pointframe lacks. Leave the heights out of the target to keep them';
  if (from && isSpatial(to.horizontal!))
    refuse('CRS_NEEDS_GRID', `going from ${from.name} to the ellipsoid ${grid}`);
  if (!to.vertical) return 1;
  if (!from) {
    refuse(
      'CRS_NEEDS_GRID',
      `the source does not say that its heights are ${to.vertical.name}, and changing them ${grid}`,
    );
  }
  if (!sameDatumName(from.datum, to.vertical.datum))
    refuse('CRS_NEEDS_GRID', `going from ${from.name} to ${to.vertical.name} ${grid}`);
  return sameUnit(from.unit, to.vertical.unit) ? 1 : from.unit / to.vertical.unit;
}

function routeOf(fromCrs: string, toCrs: string): [route: string, refuse: Refuse] {
  const route = `from ${crsName(fromCrs)} to ${crsName(toCrs)}`;
  const refuse: Refuse = (code, reason) => {
    throw new QueryError(code, `Cannot transform ${route}: ${reason}.`, { from: fromCrs, to: toCrs });
  };
  return [route, refuse];
}

function endsOf(
  from: Horizontal,
  to: Horizontal,
  route: string,
  refuse: Refuse,
  warn: Warn,
): Pick<Transform, 'from' | 'to'> {
  const shifts = sameDatum(from.datum, to.datum) ? [] : [shiftOf(from, refuse), shiftOf(to, refuse)];
  const ends = { from: endOf(from, shifts[0]?.toWgs84, refuse), to: endOf(to, shifts[1]?.toWgs84, refuse) };
  const accuracy = shifts.reduce((sum, shift) => sum + shift.accuracyMetres, 0);
  if (accuracy > 2)
    warn(`The change of datum ${route} is accurate to about ${Number(accuracy.toFixed(1))} m.`);
  return ends;
}

/** For outlines, which have no heights. Undefined if x and y mean the same in both. */
export function planFlatTransform(fromCrs: string, toCrs: string, warn: Warn): Transform | undefined {
  if (fromCrs === toCrs) return undefined;
  const [from, to] = [fromCrs, toCrs].map((crs) => defineCrs(crs)?.horizontal);
  const [route, refuse] = routeOf(fromCrs, toCrs);
  if (!from || !to)
    return refuse('UNKNOWN_CRS', 'one of them is not understood. Name it with --crs or { crs }');
  if (sameHorizontal(from, to)) return undefined;
  if (from.kind === 'geocentric' || to.kind === 'geocentric')
    refuse('CRS_UNSUPPORTED', 'a polygon has no place in geocentric coordinates');
  return { ...endsOf(from, to, route, refuse, warn), spatial: false, zFactor: 1, crs: toCrs };
}

export function planTransform(fromCrs: string, toCrs: string, warn: Warn): Transform {
  const [route, refuse] = routeOf(fromCrs, toCrs);
  const [source, target] = [defineCrs(fromCrs), defineCrs(toCrs)];
  if (!source?.horizontal || !target?.horizontal) {
    return refuse('UNKNOWN_CRS', 'the source is not understood. Name it with --crs or { crs }');
  }
  const [from, to] = [source.horizontal, target.horizontal];
  const ends = endsOf(from, to, route, refuse, warn);
  const zFactor = heightFactor(source.vertical, target, refuse);
  const spatial = isSpatial(to) || from.kind === 'geocentric';

  const [fromMetres, toMetres] = [from, to].map(({ kind, unit }) => (kind === 'geographic' ? 1 : unit));
  if (spatial && !isSpatial(from)) {
    if (fromMetres !== 1) refuse('CRS_UNSUPPORTED', 'the source does not say what unit its heights are in');
    warn(`${crsName(fromCrs)} does not say what its heights are. They are taken to be above the ellipsoid.`);
  } else if (!target.vertical && !sameUnit(fromMetres, toMetres)) {
    warn(`Going ${route} changes the unit of x and y. z is left as it is.`);
  }

  const kept = source.vertical && !target.vertical && joinWkt({ horizontal: to, vertical: source.vertical });
  return { ...ends, spatial, zFactor, crs: kept ? (crsCode(kept) ?? kept) : toCrs };
}
