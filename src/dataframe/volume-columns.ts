/** Between columns and the arrays that src/geometry works on. */
import {
  type Allocator,
  arrayTypeOf,
  type DataType,
  listColumn,
  type Column,
  columnFromValues,
  type ExtensionType,
  type FixedColumn,
  type FlatColumn,
  fixedColumn,
  flatten,
  FLOAT64,
  FRESH,
  INT32,
  listOf,
  nullColumn,
  structColumn,
  type StructType,
  toDoubles,
  valueReader,
  VOLUME,
  type ListColumn,
  type StructColumn,
} from '../columnar/index.js';
import type { Coordinates, CuboidColumns, Mesh, Prism, VolumeRows } from '../geometry/volumes.js';

/** A volume whose polygons leave their edges out. Only `ST_Contains` makes one, to hand to `contains`. */
export const INTERIOR: ExtensionType = { ...VOLUME, name: 'interior' };

const { fields: FIELDS } = VOLUME.storage as StructType;
const FIRST_MESH_FIELD = 10;
export const FIRST_PRISM_FIELD = 12;

function withNaNForNull<T extends Coordinates>(values: T, validity: Uint8Array | null, copy: () => T): T {
  if (!validity?.includes(0)) return values;
  const floats = copy();
  for (let i = 0; i < floats.length; i++) floats[i] = validity[i] ? values[i] : NaN;
  return floats;
}

/** A column of numbers as float64, with NaN for null. It is copied only if it must be. */
export function doublesOf(column: Column, allocator: Allocator = FRESH): Float64Array {
  const flat = flatten(column, allocator) as FixedColumn;
  const copy = (): Float64Array => allocator.take(Float64Array, flat.length);
  return withNaNForNull(toDoubles(flat, allocator), flat.validity, copy);
}

/** As `doublesOf`, for a column of float32. */
export function singlesOf(column: Column, allocator: Allocator): Float32Array {
  const { values, validity, length } = flatten(column, allocator) as FixedColumn;
  return withNaNForNull(values as Float32Array, validity, () => allocator.take(Float32Array, length));
}

/** The meshes of a list of coordinates and a list of vertex indices. A null item makes a mesh invalid. */
export function meshReader(vertices: ListColumn, faces: ListColumn): (row: number) => Mesh {
  const coordinates = doublesOf(vertices.items);
  const { values, validity } = faces.items as FixedColumn;
  const indices = validity ? (values as Int32Array).map((index, i) => (validity[i] ? index : -1)) : values;
  return (row) => ({
    vertices: coordinates.subarray(vertices.offsets[row], vertices.offsets[row + 1]),
    faces: indices.subarray(faces.offsets[row], faces.offsets[row + 1]) as Int32Array,
  });
}

/** Undefined if no row is a prism. The rings are views of the column. */
function prismReader(fields: readonly FlatColumn[]): VolumeRows['prism'] {
  const prisms = fields[0] as ListColumn;
  if (prisms.validity?.includes(1) === false) return undefined;
  const polygons = prisms.items as ListColumn;
  const rings = polygons.items as ListColumn;
  const [xy, lows, highs] = [rings.items, fields[1], fields[2]].map((column) => doublesOf(column));
  function itemsOf<T>({ offsets }: ListColumn, row: number, read: (item: number) => T): T[] {
    const items: T[] = [];
    for (let item = offsets[row]; item < offsets[row + 1]; item++) items.push(read(item));
    return items;
  }
  const ringAt = (ring: number): Float64Array => xy.subarray(rings.offsets[ring], rings.offsets[ring + 1]);
  return (row) => {
    if (prisms.validity?.[row] === 0) return undefined;
    return {
      polygons: itemsOf(prisms, row, (polygon) => itemsOf(polygons, polygon, ringAt)),
      zmin: fields[1].validity?.[row] === 0 ? -Infinity : lows[row],
      zmax: fields[2].validity?.[row] === 0 ? Infinity : highs[row],
    };
  };
}

/** The rows of a column of the type `volume`. */
export function volumeRowsOf({ type, children }: StructColumn, name: (row: number) => string): VolumeRows {
  const [vertices, faces] = children.slice(FIRST_MESH_FIELD) as ListColumn[];
  const meshAt = meshReader(vertices, faces);
  const { validity } = vertices;
  return {
    cuboids: children.slice(0, FIRST_MESH_FIELD).map((field) => doublesOf(field)),
    mesh:
      validity?.includes(1) === false
        ? undefined
        : (row) => (validity?.[row] === 0 ? undefined : meshAt(row)),
    prism: prismReader(children.slice(FIRST_PRISM_FIELD)),
    withoutEdges: type.kind === 'extension' && type.name === INTERIOR.name,
    name,
  };
}

/** Volumes of one kind, whose fields start at `first`. The other fields are null. */
export function volumeColumn(
  first: number,
  own: readonly FlatColumn[],
  validity: Uint8Array | null = null,
): StructColumn {
  const [{ length }] = own;
  let nulls: FlatColumn | undefined;
  const children = FIELDS.map(
    ({ type }, at) =>
      own[at - first] ??
      (type.kind === 'float64' ? (nulls ??= nullColumn(type, length)) : nullColumn(type, length)),
  );
  return structColumn(VOLUME, length, children, validity);
}

export function cuboidColumn(cuboids: CuboidColumns): StructColumn {
  return volumeColumn(
    0,
    cuboids.map((values) => fixedColumn(FLOAT64, values)),
  );
}

export function polyhedronColumn(vertices: ListColumn, faces: ListColumn): StructColumn {
  return volumeColumn(FIRST_MESH_FIELD, [vertices, faces]);
}

/** What an error calls a volume from a file, given the columns `_file`, `_row` and perhaps `id`. */
export function storedVolumeName(
  file: Column,
  position: Column,
  id: Column | undefined,
  row: number,
): string {
  const text = (column: Column | undefined): string | undefined => {
    const value = column && valueReader(column)(row);
    return typeof value === 'object' ? undefined : value?.toString();
  };
  return `${text(file)}: volume ${text(id)?.concat(' ') ?? ''}at row ${text(position)} (counted from 0)`;
}

function offsetsOf(parts: readonly { length: number }[]): Int32Array {
  const offsets = new Int32Array(parts.length + 1);
  parts.forEach((part, i) => (offsets[i + 1] = offsets[i] + part.length));
  return offsets;
}

function listOfParts(type: DataType, parts: readonly (Float64Array | Int32Array)[]): ListColumn {
  const offsets = offsetsOf(parts);
  const values = new (arrayTypeOf(type))(offsets[parts.length]) as Float64Array | Int32Array;
  parts.forEach((part, i) => values.set(part, offsets[i]));
  return listColumn(listOf(type), offsets, fixedColumn(type, values));
}

/** A row that is undefined is null. */
export function prismColumn(prisms: readonly (Prism | undefined)[]): StructColumn {
  const rows = prisms.map((prism) => prism?.polygons ?? []);
  const polygons = rows.flat();
  const nested = (
    parts: readonly { length: number }[],
    items: ListColumn,
    validity: Uint8Array | null = null,
  ): ListColumn => listColumn(listOf(items.type), offsetsOf(parts), items, validity);
  const validity = prisms.includes(undefined) ? Uint8Array.from(prisms, (prism) => (prism ? 1 : 0)) : null;
  const limit = (name: 'zmin' | 'zmax', none: number): FlatColumn =>
    columnFromValues(
      FLOAT64,
      prisms.map((prism) => (prism && prism[name] !== none ? prism[name] : null)),
    );
  const outlines = nested(rows, nested(polygons, listOfParts(FLOAT64, polygons.flat())), validity);
  return volumeColumn(
    FIRST_PRISM_FIELD,
    [outlines, limit('zmin', -Infinity), limit('zmax', Infinity)],
    validity,
  );
}

export function meshColumn(meshes: readonly Mesh[]): StructColumn {
  return polyhedronColumn(
    listOfParts(
      FLOAT64,
      meshes.map((mesh) => mesh.vertices),
    ),
    listOfParts(
      INT32,
      meshes.map((mesh) => mesh.faces),
    ),
  );
}
