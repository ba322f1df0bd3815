/** Between columns and the arrays that src/geometry works on. */
import {
  type Allocator,
  arrayTypeOf,
  type DataType,
  listColumn,
  type Column,
  type FixedColumn,
  fixedColumn,
  flatten,
  FLOAT64,
  FRESH,
  INT32,
  listOf,
  nullColumn,
  structColumn,
  toDoubles,
  valueReader,
  VOLUME,
  type ListColumn,
  type StructColumn,
} from '../columnar/index.js';
import type { Coordinates, CuboidColumns, Mesh, VolumeRows } from '../geometry/volumes.js';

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

/** The rows of a column of the type `volume`. */
export function volumeRowsOf({ children }: StructColumn, name: (row: number) => string): VolumeRows {
  const [vertices, faces] = children.slice(10) as ListColumn[];
  const meshAt = meshReader(vertices, faces);
  const { validity } = vertices;
  return {
    cuboids: children.slice(0, 10).map((field) => doublesOf(field)),
    mesh:
      validity?.includes(1) === false
        ? undefined
        : (row) => (validity?.[row] === 0 ? undefined : meshAt(row)),
    name,
  };
}

export function cuboidColumn(cuboids: CuboidColumns): StructColumn {
  const [{ length }] = cuboids;
  const mesh = [FLOAT64, INT32].map((type) => nullColumn(listOf(type), length));
  return structColumn(VOLUME, length, [...cuboids.map((values) => fixedColumn(FLOAT64, values)), ...mesh]);
}

export function polyhedronColumn(vertices: ListColumn, faces: ListColumn): StructColumn {
  const cuboid = new Array<FixedColumn>(10).fill(nullColumn(FLOAT64, vertices.length) as FixedColumn);
  return structColumn(VOLUME, vertices.length, [...cuboid, vertices, faces]);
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

export function meshColumn(meshes: readonly Mesh[]): StructColumn {
  const listOfParts = (type: DataType, parts: readonly (Float64Array | Int32Array)[]): ListColumn => {
    const offsets = new Int32Array(parts.length + 1);
    parts.forEach((part, i) => (offsets[i + 1] = offsets[i] + part.length));
    const values = new (arrayTypeOf(type))(offsets[parts.length]) as Float64Array | Int32Array;
    parts.forEach((part, i) => values.set(part, offsets[i]));
    return listColumn(listOf(type), offsets, fixedColumn(type, values));
  };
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
