/** What a coordinate reference system means, whichever way it was written. */
import { type Projection, projectionOf } from './projections.js';
import { childOf, childrenOf, type WktNode } from './wkt.js';

export interface Named {
  readonly name: string;
  readonly epsg: number | undefined;
}

export interface Datum extends Named {
  /** In metres. */
  readonly semiMajorAxis: number;
  /** 0 for a sphere. */
  readonly inverseFlattening: number;
  /** In degrees east of Greenwich. */
  readonly primeMeridian: number;
  /** A Helmert shift that the text itself gives: metres, arc-seconds (position vector), parts per million. */
  readonly toWgs84: readonly number[] | undefined;
}

export interface Horizontal extends Named {
  readonly kind: 'geographic' | 'projected' | 'geocentric' | 'local';
  readonly wkt: string;
  /** The code of the geographic system that a projected one rests on. */
  readonly baseEpsg: number | undefined;
  readonly datum: Datum;
  /** Degrees in a unit of a geographic system; metres in any other's. */
  readonly unit: number;
  readonly projection: Projection | undefined;
  /** The directions of the axes, in lower case, where they are given. */
  readonly axes: readonly string[];
}

export interface Vertical extends Named {
  readonly wkt: string;
  readonly datum: Named;
  /** Metres of height in a unit. Negative for depths. */
  readonly unit: number;
}

export interface Definition {
  readonly horizontal?: Horizontal;
  readonly vertical?: Vertical;
}

const DEGREE = Math.PI / 180;
const DATUMS = ['DATUM', 'GEODETICDATUM', 'TRF', 'ENSEMBLE'];
const UNITS = ['UNIT', 'LENGTHUNIT', 'ANGLEUNIT', 'SCALEUNIT'];

function named(node: WktNode | undefined): Named {
  const id = node?.children.find(
    ({ keyword, values }) => (keyword === 'ID' || keyword === 'AUTHORITY') && /^epsg$/i.test(values[0]),
  );
  const code = Number(id?.values[1]);
  // 32767 is GeoTIFF's "user-defined", which some programs pass on.
  return { name: node?.values[0] ?? 'unknown', epsg: code > 0 && code !== 32767 ? code : undefined };
}

/** Metres or radians in the unit of a node or of its first axis. */
function unitOf(node: WktNode | undefined): number | undefined {
  const unit = childOf(node, ...UNITS) ?? childOf(childOf(node, 'AXIS'), ...UNITS);
  return unit && Number(unit.values[1]);
}

/** Texts round π / 180 in many ways, none of which means anything but a degree. */
const inDegrees = (radians: number): number => Number((radians / DEGREE).toPrecision(9));

function datumOf(geographic: WktNode | undefined): Datum {
  const datum = childOf(geographic, ...DATUMS);
  const ellipsoid = childOf(datum, 'SPHEROID', 'ELLIPSOID');
  const meridian = childOf(geographic, 'PRIMEM', 'PRIMEMERIDIAN');
  return {
    ...named(datum),
    semiMajorAxis: Number(ellipsoid?.values[1]) * (unitOf(ellipsoid) ?? 1),
    inverseFlattening: Number(ellipsoid?.values[2]),
    primeMeridian: Number(meridian?.values[1] ?? 0) * inDegrees(unitOf(meridian) ?? DEGREE),
    toWgs84: childOf(datum, 'TOWGS84')?.values.map(Number),
  };
}

function projectionIn(node: WktNode, base: WktNode | undefined): Projection {
  const holder = childOf(node, 'CONVERSION') ?? node;
  const method = childOf(holder, 'PROJECTION', 'METHOD')?.values[0] ?? 'unknown';
  // Version 1 has no name for the web's Mercator, and says so in an extension.
  const spherical = childOf(node, 'EXTENSION')?.values[1]?.includes('+a=6378137 +b=6378137');
  const parameters = childrenOf(holder, 'PARAMETER').map((parameter) => ({
    name: parameter.values[0] ?? '',
    value: Number(parameter.values[1]),
    degrees: inDegrees(unitOf(parameter) ?? unitOf(base) ?? DEGREE),
    metres: unitOf(parameter) ?? unitOf(node) ?? 1,
  }));
  return projectionOf(spherical ? 'Mercator_Auxiliary_Sphere' : method, parameters);
}

function horizontalOf(node: WktNode, kind: Horizontal['kind']): Horizontal {
  const base = kind === 'projected' ? childOf(node, 'GEOGCS', 'BASEGEOGCRS', 'BASEGEODCRS') : undefined;
  return {
    ...named(node),
    kind,
    wkt: node.text,
    baseEpsg: named(base).epsg,
    datum: datumOf(base ?? node),
    unit: kind === 'geographic' ? inDegrees(unitOf(node) ?? DEGREE) : (unitOf(node) ?? 1),
    projection: kind === 'projected' ? projectionIn(node, base) : undefined,
    axes: childrenOf(node, 'AXIS').map((axis) => axis.values[1]?.toLowerCase()),
  };
}

function verticalOf(node: WktNode): Vertical | undefined {
  const datum = named(childOf(node, 'VERT_DATUM', 'VDATUM', 'VERTICALDATUM', 'VRF', 'ENSEMBLE'));
  if (named(node).epsg === undefined && /^(unknown|unnamed)?$/i.test(datum.name)) return undefined;
  const down = /^down$/i.test(childOf(node, 'AXIS')?.values[1] ?? '');
  return { ...named(node), wkt: node.text, datum, unit: (unitOf(node) ?? 1) * (down ? -1 : 1) };
}

function boundDefinition(node: WktNode): Definition | undefined {
  const [source, target] = ['SOURCECRS', 'TARGETCRS'].map((role) => childOf(node, role)?.children[0]);
  const definition = source && definitionOf(source);
  const shift = childOf(node, 'ABRIDGEDTRANSFORMATION');
  const values = childrenOf(shift, 'PARAMETER').map((parameter) => Number(parameter.values[1]));
  if (!definition?.horizontal || named(target).epsg !== 4326 || ![3, 7].includes(values.length))
    return definition;
  const sign = /frame/i.test(childOf(shift, 'METHOD')?.values[0] ?? '') ? -1 : 1;
  const toWgs84 = values.map((value, i) => (i < 3 ? value : i < 6 ? sign * value : (value - 1) * 1e6));
  const { horizontal } = definition;
  return {
    ...definition,
    horizontal: { ...horizontal, wkt: node.text, datum: { ...horizontal.datum, toWgs84 } },
  };
}

/** Undefined if the node is no coordinate reference system. */
export function definitionOf(node: WktNode): Definition | undefined {
  switch (node.keyword) {
    case 'COMPD_CS':
    case 'COMPOUNDCRS':
      return Object.assign({}, ...node.children.map(definitionOf)) as Definition;
    case 'BOUNDCRS':
      return boundDefinition(node);
    case 'PROJCS':
    case 'PROJCRS':
    case 'PROJECTEDCRS': {
      // Esri's dialect may put the heights inside.
      const heights = childOf(node, 'VERTCS');
      return { horizontal: horizontalOf(node, 'projected'), ...(heights && definitionOf(heights)) };
    }
    case 'GEOGCS':
    case 'GEOGCRS':
    case 'GEOGRAPHICCRS':
      return { horizontal: horizontalOf(node, 'geographic') };
    case 'GEODCRS':
    case 'GEODETICCRS': {
      const cartesian = /^cartesian$/i.test(childOf(node, 'CS')?.values[0] ?? '');
      return { horizontal: horizontalOf(node, cartesian ? 'geocentric' : 'geographic') };
    }
    case 'GEOCCS':
      return { horizontal: horizontalOf(node, 'geocentric') };
    case 'LOCAL_CS':
    case 'ENGCRS':
    case 'ENGINEERINGCRS':
      return { horizontal: horizontalOf(node, 'local') };
    case 'VERT_CS':
    case 'VERTCS':
    case 'VERTCRS':
    case 'VERTICALCRS':
      return { vertical: verticalOf(node) };
    default:
      return undefined;
  }
}
