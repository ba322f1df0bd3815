/** Computes the functions of `polygons.ts`. */
import {
  type Column,
  dictionaryColumn,
  fixedColumn,
  type FlatColumn,
  flatten,
  FLOAT64,
  isFlat,
  type ListColumn,
  nullColumn,
  runColumn,
  STRING,
  type StructColumn,
  valueReader,
  withType,
} from '../../columnar/index.js';
import { DataError } from '../../errors.js';
import type { Transform } from '../../formats/crs/index.js';
import { createTransformer } from '../../formats/crs/transform.js';
import {
  badVolume,
  convexHull,
  cuboidCorners,
  heightsFault,
  type Polygon,
  type Prism,
  prismFault,
  unbounded,
  type VolumeRows,
  WktFault,
  wktOf,
  WktReader,
} from '../../geometry/volumes.js';
import { type Call, printExpr } from '../expression/index.js';
import {
  doublesOf,
  FIRST_PRISM_FIELD,
  prismColumn,
  storedVolumeName,
  volumeColumn,
  volumeRowsOf,
} from '../volume-columns.js';
import { buildColumn, entriesOf, validityOf } from './column-access.js';
import type { Kernel } from './definition.js';

const shortened = (text: string): string => (text.length > 80 ? `${text.slice(0, 80)}…` : text);
const nameIn = (call: Call) => (): string => `A volume of ${shortened(printExpr(call))}`;

function notAPolygon(name: string): DataError {
  const advice = 'Test it with contains(volume, x, y, z), or take its outline with ST_ConvexHull.';
  return new DataError('NOT_A_POLYGON', `${name} takes polygons, not a cuboid or a mesh. ${advice}`);
}

function polygonsOfWkt(text: string, anyKind: boolean): Polygon[] {
  const reader = new WktReader(text, anyKind);
  if (reader.srid() !== undefined) {
    throw new WktFault('an SRID is read only in a .wkt file. Leave it out if the points are in that CRS', 0);
  }
  const polygons = reader.geometry();
  if (!reader.atEnd()) throw reader.expected('the end');
  return polygons;
}

/** One ring as x, y, x, y, …, which is closed if it is not yet. */
function polygonsOfList(text: string, delimiter: string): Polygon[] {
  let offset = 0;
  const xy = text.split(delimiter).map((item) => {
    const value = item.trim() === '' ? NaN : Number(item);
    if (Number.isNaN(value)) throw new WktFault(`${JSON.stringify(shortened(item))} is no number`, offset);
    offset += item.length + delimiter.length;
    return value;
  });
  const isOpen = xy.length % 2 === 0 && (xy[0] !== xy.at(-2) || xy[1] !== xy.at(-1));
  return [[Float64Array.from(isOpen ? [...xy, xy[0], xy[1]] : xy)]];
}

const verticesOf = (polygons: readonly Polygon[]): number[] => polygons.flat().flatMap((ring) => [...ring]);

function hullOf(xy: readonly number[], name: () => string): Prism {
  const odd = xy.find((value) => !Number.isFinite(value));
  if (odd !== undefined) throw badVolume(name(), `it has the coordinate ${odd}, which is not finite`);
  return unbounded(convexHull(xy));
}

function parsed(parse: () => Polygon[], name: () => string): Polygon[] {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof WktFault)) throw error;
    throw badVolume(name(), `at character ${error.offset + 1}, ${error.message}`);
  }
}

function checked(prism: Prism, name: () => string): Prism {
  const fault = prismFault(prism);
  if (fault) throw badVolume(name(), fault);
  return prism;
}

export const storedPrismKernel: Kernel = ([file, position, id, ...fields], length) => {
  const [textAt, lowAt, highAt] = fields.map(valueReader);
  const prismAt = (row: number): Prism | undefined => {
    const text = textAt(row) as string | null;
    if (!text) return undefined;
    const name = (): string => storedVolumeName(file, position, id, row);
    const [zmin, zmax] = [lowAt(row) ?? -Infinity, highAt(row) ?? Infinity] as number[];
    return checked({ polygons: parsed(() => polygonsOfWkt(text, false), name), zmin, zmax }, name);
  };
  return prismColumn(Array.from({ length }, (_, row) => prismAt(row)));
};

export function fromTextKernel(call: Call): Kernel {
  const isHull = call.name === 'st_convexhull';
  function prismOf(text: string, delimiter: string | undefined): Prism {
    const name = (): string => `The polygon ${JSON.stringify(shortened(text))}`;
    const parse = (): Polygon[] =>
      delimiter === undefined ? polygonsOfWkt(text, isHull) : polygonsOfList(text, delimiter);
    const polygons = parsed(parse, name);
    return isHull ? hullOf(verticesOf(polygons), name) : checked(unbounded(polygons), name);
  }
  return (args, length) => {
    const [textAt, delimiterAt] = args.map(valueReader) as ((row: number) => string)[];
    return prismColumn(Array.from({ length }, (_, row) => prismOf(textAt(row), delimiterAt?.(row))));
  };
}

function shadowOf(volumes: VolumeRows, row: number): number[] {
  const prism = volumes.prism?.(row);
  if (prism) return verticesOf(prism.polygons);
  const xyz = volumes.mesh?.(row)?.vertices ?? cuboidCorners(volumes.cuboids, row);
  return [...xyz].filter((_, at) => at % 3 < 2);
}

/** Null points are passed over. */
function listedPoints({ offsets, items }: ListColumn): (row: number) => number[] {
  const [x, y] = (items as StructColumn).children.map((axis) => doublesOf(axis));
  return (row) => {
    const xy: number[] = [];
    for (let at = offsets[row]; at < offsets[row + 1]; at++) {
      if (items.validity?.[at] !== 0) xy.push(x[at], y[at]);
    }
    return xy;
  };
}

export function hullKernel(call: Call): Kernel {
  if (call.args[0].type.kind === 'string') return fromTextKernel(call);
  const name = nameIn(call);
  return ([shapes], length, allocator) => {
    const { values, at } = entriesOf<ListColumn | StructColumn>(shapes, allocator);
    const pointsAt =
      values.layout === 'list' ? listedPoints(values) : shadowOf.bind(undefined, volumeRowsOf(values, name));
    return prismColumn(Array.from({ length }, (_, row) => hullOf(pointsAt(at[row]), name)));
  };
}

export const asTextKernel: Kernel = ([volumes], length, allocator) => {
  const { values, at } = entriesOf<StructColumn>(volumes, allocator);
  const { prism: prismAt } = volumeRowsOf(values, String);
  const textAt = (row: number): string => {
    const prism = prismAt?.(at[row]);
    if (!prism) throw notAPolygon('ST_AsText');
    return wktOf(prism.polygons);
  };
  return buildColumn(STRING, length, textAt, allocator);
};

export function prismKernel(call: Call): Kernel {
  return ([volumes, ...limits], length, allocator) => {
    const { validity, children } = flatten(volumes, allocator) as StructColumn;
    const polygons = children[FIRST_PRISM_FIELD];
    const [lows, highs] = limits.map((limit) => doublesOf(limit, allocator));
    const [hasLow, hasHigh] = limits.map((limit) => validityOf(limit, allocator));
    for (let row = 0; row < length; row++) {
      if (validity?.[row] === 0) continue;
      if (polygons.validity?.[row] === 0) throw notAPolygon('prism');
      const zmin = hasLow?.[row] === 0 ? -Infinity : lows[row];
      const fault = heightsFault(zmin, hasHigh?.[row] === 0 ? Infinity : highs[row]);
      if (fault) throw badVolume(nameIn(call)(), fault);
    }
    const fields = [polygons, ...limits.map((limit) => flatten(limit, allocator))];
    return volumeColumn(FIRST_PRISM_FIELD, fields, validity);
  };
}

/**
 * Changes the entries of a column of volumes, and so copies no polygon for each of its rows. A join's
 * volumes are changed once, and stay stable, so that `contains` prepares them once.
 */
function entryChanger(change: (volumes: StructColumn) => FlatColumn): (volumes: Column) => Column {
  let known: { from: FlatColumn; to: FlatColumn } | undefined;
  return (volumes) => {
    if (isFlat(volumes)) return change(volumes as StructColumn);
    const from = volumes.values as StructColumn;
    if (volumes.layout === 'runs') return runColumn(change(from), volumes.ends);
    if (!volumes.stable || known?.from !== from) known = { from, to: change(from) };
    return dictionaryColumn(known.to, volumes.indices, volumes.stable);
  };
}

export function footprintKernel({ type }: Call): Kernel {
  const flattened = entryChanger(({ length, children, validity }) => {
    const none = nullColumn(FLOAT64, length);
    const fields = [children[FIRST_PRISM_FIELD], none, none];
    return withType(volumeColumn(FIRST_PRISM_FIELD, fields, validity), type);
  });
  return ([volumes], _, allocator) => {
    const { values, at } = entriesOf<StructColumn>(volumes, allocator);
    const { validity } = values.children[FIRST_PRISM_FIELD];
    if (validity && at.some((entry) => validity[entry] === 0)) throw notAPolygon('ST_Contains or ST_Covers');
    return flattened(volumes);
  };
}

/** Moves the vertices of polygons. Heights, cuboids and meshes stay as they are. */
export function transformKernel({ options }: Call): Kernel {
  const transformer = createTransformer(options as Transform);
  const moved = entryChanger((volumes) => {
    const prisms = volumes.children[FIRST_PRISM_FIELD] as ListColumn;
    const polygons = prisms.items as ListColumn;
    const rings = polygons.items as ListColumn;
    const [from, to] = [0, volumes.length].map((row) => rings.offsets[polygons.offsets[prisms.offsets[row]]]);
    const xy = doublesOf(rings.items).slice();
    const count = (to - from) >> 1;
    const [x, y] = [0, 1].map((axis) => new Float64Array(count).map((_, i) => xy[from + 2 * i + axis]));
    transformer(x, y, new Float64Array(count), count);
    for (let i = 0; i < count; i++) {
      xy[from + 2 * i] = x[i];
      xy[from + 2 * i + 1] = y[i];
    }
    const items = { ...polygons, items: { ...rings, items: fixedColumn(FLOAT64, xy) } };
    return { ...volumes, children: volumes.children.with(FIRST_PRISM_FIELD, { ...prisms, items }) };
  });
  return ([volumes]) => moved(volumes);
}
