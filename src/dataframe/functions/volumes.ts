/** Points and volumes as values. Their kernels are in `volume-kernels.ts`. */
import { BOOLEAN, FLOAT64, INT32, INT64, listOf, POINT, STRING, VOLUME } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { columnsIn, type Expr, isCall, literal } from '../expression/index.js';
import { asParameter } from './coercion.js';
import type { FunctionTable, Site } from './definition.js';
import { containsBounds, distanceBounds } from './volume-bounds.js';
import {
  containsKernel,
  coordinateKernel,
  cuboidKernel,
  distanceKernel,
  pointKernel,
  polyhedronKernel,
  storedCuboidKernel,
} from './volume-kernels.js';

function coordinatesOf(given: Expr, site: Site): readonly Expr[] {
  const point = asParameter(site.name, given, POINT, 2);
  if (isCall(point, 'point')) return point.args;
  return [0, 1, 2].map((axis) => site.call('point_coordinate', point, literal(INT32, axis)));
}

/** Points in a sensor's coordinates and boxes in the vehicle's would give counts that look right. */
function refuseUnlikeCoordinates(volume: Expr, x: Expr): void {
  const [ofVolume, ofPoint] = [volume, x].map((arg) => {
    // What a user computes from tagged numbers may be in any coordinates.
    const read = isCall(arg, 'volume_at', 'with_margin') ? columnsIn([arg]) : [arg];
    const column = read.find((node) => node.kind === 'column' && node.type.kind === arg.type.kind);
    return column?.kind === 'column' ? column.metadata?.coordinates : undefined;
  });
  if (!ofVolume || !ofPoint || ofVolume === ofPoint) return;
  throw new QueryError(
    'UNLIKE_COORDINATES',
    `The points are in ${ofPoint} coordinates, but the volumes are in ${ofVolume} coordinates. Move one side with toCoordinates.`,
  );
}

/** Of two strings, Spark's function. Else a call of a volume and three numbers, which keep their types for the join. */
function resolveContains([first, ...rest]: readonly Expr[], site: Site): Expr {
  if (rest.length === 1 && first.type.kind !== 'extension' && rest[0].type.kind !== 'extension') {
    return site.call('contains_text', first, rest[0]);
  }
  if (rest.length === 2) {
    throw new QueryError('WRONG_ARGUMENTS', '`contains` takes a volume and either a point or x, y and z.');
  }
  const volume = asParameter(site.name, first, VOLUME, 1);
  const point = rest.length === 1 ? coordinatesOf(rest[0], site) : rest;
  refuseUnlikeCoordinates(volume, point[0]);
  return site.make(
    [volume, ...point.map((arg, k) => asParameter(site.name, arg, 'numeric', k + 2))],
    BOOLEAN,
  );
}

function resolveCuboid(args: readonly Expr[], site: Site): Expr {
  if (args.length === 6) return site.make([...args, literal(FLOAT64, 0)], VOLUME);
  if (args.length === 7 || args.length === 10) return site.make(args, VOLUME);
  throw new QueryError(
    'WRONG_ARGUMENTS',
    '`cuboid` takes cx, cy, cz, length, width and height, and then nothing, a yaw, or qw, qx, qy and qz.',
  );
}

export const VOLUMES: FunctionTable = {
  contains: {
    parameters: ['any', 'any', 'any', 'any'],
    required: 2,
    resolve: resolveContains,
    boundsIfTrue: containsBounds,
    batch: containsKernel,
  },
  cuboid: {
    parameters: new Array<typeof FLOAT64>(10).fill(FLOAT64),
    required: 6,
    canFail: true,
    resolve: resolveCuboid,
    batch: cuboidKernel,
  },
  /** A file's path, the row and the volume's id, and then the arguments of `cuboid`. A null is an error. */
  stored_cuboid: {
    parameters: [STRING, INT64, 'any', FLOAT64],
    variadic: true,
    internal: true,
    handlesNull: true,
    canFail: true,
    returns: VOLUME,
    batch: () => storedCuboidKernel,
  },
  polyhedron: {
    parameters: [listOf(FLOAT64), listOf(INT32)],
    canFail: true,
    returns: VOLUME,
    batch: polyhedronKernel,
  },
  point: { parameters: ['numeric', 'numeric', 'numeric'], returns: POINT, batch: () => pointKernel },
  point_coordinate: { parameters: [POINT, INT32], internal: true, returns: FLOAT64, batch: coordinateKernel },
  distance: {
    parameters: [POINT, POINT],
    returns: FLOAT64,
    boundsIfAtMost: distanceBounds,
    batch: () => distanceKernel,
  },
};
