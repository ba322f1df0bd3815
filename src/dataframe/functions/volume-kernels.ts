/** Computes the functions of `volumes.ts`. */
import {
  type Allocator,
  BOOLEAN,
  type Column,
  fixedColumn,
  flatten,
  FLOAT64,
  type ListColumn,
  POINT,
  type StructColumn,
  structColumn,
  valueReader,
} from '../../columnar/index.js';
import {
  badVolume,
  CUBOID_FIELDS,
  cuboidFault,
  firstInvalidCuboid,
  meshFault,
  VolumeSet,
  yawsToQuaternions,
} from '../../geometry/volumes.js';
import { type Call, type Literal, printExpr } from '../expression/index.js';
import { entriesOf, validityOf } from './column-access.js';
import type { Kernel } from './definition.js';
import {
  cuboidColumn,
  doublesOf,
  meshReader,
  polyhedronColumn,
  storedVolumeName,
  volumeRowsOf,
} from '../volume-columns.js';

const allDoubles = (columns: readonly Column[], allocator: Allocator): Float64Array[] =>
  columns.map((column) => doublesOf(column, allocator));

export function containsKernel({ args }: Call): Kernel {
  const isLiteral = args[0].kind === 'literal';
  let known: { column: StructColumn; volumes: VolumeSet } | undefined;
  return ([volume, ...point], length, allocator) => {
    const { values, at } = entriesOf<StructColumn>(volume, allocator);
    // Preparing a mesh is dear, so volumes that cannot have changed are kept from batch to batch.
    if (known?.column !== values || !(isLiteral || (volume.layout === 'dictionary' && volume.stable))) {
      known = {
        column: values,
        volumes: new VolumeSet(volumeRowsOf(values, () => 'A volume given to contains')),
      };
    }
    const { volumes } = known;
    const [x, y, z] = allDoubles(point, allocator);
    const inside = allocator.take(Uint8Array, length);
    for (let i = 0; i < length; i++) inside[i] = volumes.contains(at[i], x[i], y[i], z[i]) ? 1 : 0;
    return fixedColumn(BOOLEAN, inside);
  };
}

/** `fields` end in a yaw or a quaternion. `refuse` is given the first row that is no cuboid, and why. */
function buildCuboids(
  fields: readonly Column[],
  allocator: Allocator,
  refuse: (row: number, fault: string) => Error,
): Column {
  const cuboids = allDoubles(fields, allocator);
  const [{ length }] = cuboids;
  const yaws = cuboids.length === 7 ? cuboids.pop() : undefined;
  if (yaws) {
    const [qw, zeros, qz] = [0, 1, 2].map(() => allocator.take(Float64Array, length));
    yawsToQuaternions(yaws, qw, qz);
    cuboids.push(qw, zeros.fill(0), zeros, qz);
  }
  const row = firstInvalidCuboid(cuboids);
  if (row < 0) return cuboidColumn(cuboids);
  const isYaw = yaws && !Number.isFinite(yaws[row]);
  throw refuse(
    row,
    isYaw ? `its yaw is ${yaws[row]}, which is not a finite number` : cuboidFault(cuboids, row),
  );
}

export function cuboidKernel(call: Call): Kernel {
  return (args, _, allocator) =>
    buildCuboids(args, allocator, (row, fault) => {
      const values = args.map((arg) => valueReader(arg)(row) as number);
      return badVolume(`cuboid(${values.join(', ')}), in ${printExpr(call)},`, fault);
    });
}

export const storedCuboidKernel: Kernel = ([file, position, id, ...fields], _, allocator) =>
  buildCuboids(fields, allocator, (row, fault) => {
    const name = storedVolumeName(file, position, id, row);
    const missing = fields.findIndex((field) => validityOf(field, allocator)?.[row] === 0);
    const field = fields.length === 7 && missing === 6 ? 'yaw' : CUBOID_FIELDS[missing];
    return badVolume(name, missing < 0 ? fault : `its ${field} is null`);
  });

export function polyhedronKernel(call: Call): Kernel {
  return (args, length, allocator) => {
    const [vertices, faces] = args.map((arg) => flatten(arg, allocator) as ListColumn);
    const meshAt = meshReader(vertices, faces);
    for (let row = 0; row < length; row++) {
      const fault = meshFault(meshAt(row));
      if (fault) throw badVolume(`A volume of ${printExpr(call).slice(0, 200)}`, fault);
    }
    return polyhedronColumn(vertices, faces);
  };
}

export const pointKernel: Kernel = (args, length, allocator) =>
  structColumn(
    POINT,
    length,
    allDoubles(args, allocator).map((values) => fixedColumn(FLOAT64, values)),
  );

const axesOf = (point: Column, allocator: Allocator): readonly Column[] =>
  (flatten(point, allocator) as StructColumn).children;

export function coordinateKernel({ args }: Call): Kernel {
  return ([point], _, allocator) => axesOf(point, allocator)[(args[1] as Literal).value as number];
}

export const distanceKernel: Kernel = (args, length, allocator) => {
  const [[ax, ay, az], [bx, by, bz]] = args.map((point) => allDoubles(axesOf(point, allocator), allocator));
  const distances = allocator.take(Float64Array, length);
  for (let i = 0; i < length; i++) {
    distances[i] = Math.sqrt((ax[i] - bx[i]) ** 2 + (ay[i] - by[i]) ** 2 + (az[i] - bz[i]) ** 2);
  }
  return fixedColumn(FLOAT64, distances);
};
