/** Volumes that move or grow, and poses. Their kernels are in `motion-kernels.ts`. */
import { BOOLEAN, FLOAT64, INT64, isFloat, isInteger, POINT, STRING, VOLUME } from '../../columnar/index.js';
import type { Expr } from '../expression/index.js';
import { coerce, unify } from './coercion.js';
import type { FunctionTable, Site } from './definition.js';
import { mismatch } from './failure.js';
import {
  marginKernel,
  movePointKernel,
  moveVolumeKernel,
  poseKernel,
  requiredKernel,
  volumeAtKernel,
} from './motion-kernels.js';

/** A time as an int64, a timestamp or a float64, which are what motion is computed in. */
export function asTime(time: Expr): Expr | undefined {
  if (time.type.kind === 'timestamp') return time;
  if (isFloat(time.type)) return coerce(time, FLOAT64);
  return isInteger(time.type) ? coerce(time, INT64) : undefined;
}

function resolveVolumeAt([time, fromTime, from, toTime, to]: readonly Expr[], site: Site): Expr {
  const times = unify(site.name, [time, fromTime, toTime]).args.map((arg) => {
    const usable = asTime(arg);
    if (usable) return usable;
    throw mismatch(site.name, 'numbers or timestamps as times', arg);
  });
  return site.make([times[0], times[1], from, times[2], to], VOLUME);
}

/** A pose is a cuboid of no size, as in geometry/motion.ts. */
const POSE = VOLUME;

export const MOTION: FunctionTable = {
  volume_at: {
    parameters: ['any', 'any', VOLUME, 'any', VOLUME],
    canFail: true,
    resolve: resolveVolumeAt,
    batch: () => volumeAtKernel,
  },
  with_margin: { parameters: [VOLUME, FLOAT64], canFail: true, returns: VOLUME, batch: () => marginKernel },
  /** tx, ty, tz, qw, qx, qy and qz, and then the parts of the text by which an error names the pose. */
  stored_pose: {
    parameters: [...new Array<typeof FLOAT64>(7).fill(FLOAT64), 'any'],
    variadic: true,
    internal: true,
    handlesNull: true,
    canFail: true,
    returns: POSE,
    batch: () => poseKernel,
  },
  /** A value, and for a null one the code of an error and the parts of its message. */
  required: {
    parameters: ['any', STRING, 'any'],
    variadic: true,
    internal: true,
    handlesNull: true,
    canFail: true,
    resolve: (args, site) => site.make(args, args[0].type),
    batch: () => requiredKernel,
  },
  /** The second argument, a constant, says whether to undo the pose. */
  move_point: {
    parameters: [POSE, BOOLEAN, 'numeric', 'numeric', 'numeric'],
    internal: true,
    returns: POINT,
    batch: () => movePointKernel,
  },
  move_volume: {
    parameters: [POSE, BOOLEAN, VOLUME],
    internal: true,
    canFail: true,
    returns: VOLUME,
    batch: () => moveVolumeKernel,
  },
};
