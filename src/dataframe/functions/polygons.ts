/** Polygons as volumes, under the names of OGC's Simple Features. Their kernels are in `polygon-kernels.ts`. */
import { FLOAT64, INT64, listOf, POINT, sameType, STRING, VOLUME } from '../../columnar/index.js';
import { type Call, type Expr, isCall, literal } from '../expression/index.js';
import { INTERIOR } from '../volume-columns.js';
import type { FunctionDefinition, FunctionTable, Site } from './definition.js';
import { mismatch } from './failure.js';
import {
  asTextKernel,
  footprintKernel,
  fromTextKernel,
  hullKernel,
  prismKernel,
  storedPrismKernel,
  transformKernel,
} from './polygon-kernels.js';

const GROUND = literal(FLOAT64, 0);

/** A call of `contains` on the flattened polygons, which joins and scans then treat like any other. */
function flatTest(flatten: 'st_footprint' | 'st_interior'): FunctionDefinition {
  return {
    parameters: [VOLUME, POINT],
    resolve([polygons, point], site) {
      const test = site.call('contains', polygons, point) as Call;
      return { ...test, args: [site.call(flatten, polygons), test.args[1], test.args[2], GROUND] };
    },
  };
}

function resolveHull([shape]: readonly Expr[], site: Site): Expr {
  // Points and lines are no volumes, so the hull reads their text itself.
  if (isCall(shape, 'st_geomfromtext')) return site.make(shape.args, VOLUME);
  if (shape.type.kind === 'null') return literal(VOLUME, null);
  if ([VOLUME, listOf(POINT)].some((type) => sameType(type, shape.type))) return site.make([shape], VOLUME);
  throw mismatch(site.name, 'a volume or a list of points', shape);
}

const MAKES_VOLUME = { canFail: true, returns: VOLUME } as const;

export const POLYGONS: FunctionTable = {
  st_point: {
    parameters: ['numeric', 'numeric'],
    resolve: ([x, y], site) => site.call('point', x, y, GROUND),
  },
  st_geomfromtext: { ...MAKES_VOLUME, parameters: [STRING], batch: fromTextKernel },
  st_polygonfromtext: { ...MAKES_VOLUME, parameters: [STRING, STRING], required: 1, batch: fromTextKernel },
  st_astext: { parameters: [VOLUME], canFail: true, returns: STRING, batch: () => asTextKernel },
  st_convexhull: { parameters: ['any'], canFail: true, resolve: resolveHull, batch: hullKernel },
  prism: { ...MAKES_VOLUME, parameters: [VOLUME, FLOAT64, FLOAT64], handlesNull: true, batch: prismKernel },
  st_covers: flatTest('st_footprint'),
  st_contains: flatTest('st_interior'),

  /** A file's path, the row and the volume's id, and then its WKT, zmin and zmax. */
  stored_prism: {
    ...MAKES_VOLUME,
    parameters: [STRING, INT64, 'any', STRING, FLOAT64, FLOAT64],
    internal: true,
    handlesNull: true,
    batch: () => storedPrismKernel,
  },
  /** The polygons with no heights; and the same without their edges. */
  st_footprint: { ...MAKES_VOLUME, parameters: [VOLUME], internal: true, batch: footprintKernel },
  st_interior: {
    parameters: [VOLUME],
    canFail: true,
    returns: INTERIOR,
    internal: true,
    batch: footprintKernel,
  },
  /** The options are a `Transform`. */
  st_transform: {
    parameters: ['any'],
    canFail: true,
    internal: true,
    resolve: (args, site) => site.make(args, args[0].type, site.options),
    batch: transformKernel,
  },
};
