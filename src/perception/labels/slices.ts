/** What the metrics of a drive's points can be split by, beside their own columns: `range` and `hour`. */
import { type DataFrame, functions } from '../../dataframe/index.js';
import type { MetricOptions } from '../../metrics/index.js';
import { findColumn } from '../layouts/tables.js';
import { coordinatesOf, toCoordinates } from '../motion/index.js';
import { sliceKeysOf } from '../slice-keys.js';
import type { Scene } from './scene.js';

type Posed = Pick<Scene, 'poses'>;

/** Adds `range`, the distance from the vehicle in its own XY plane, or from the sensor if nothing says where that sits. */
export async function withRange(points: DataFrame, scene: Posed): Promise<DataFrame> {
  const range = 'sqrt(CAST(x AS float64) * x + CAST(y AS float64) * y)';
  const own = coordinatesOf(points) ?? 'vehicle';
  const poses = own === 'vehicle' ? {} : await scene.poses();
  if (own !== 'world' && !(await poses.sensorPoses?.first())) return points.withColumn('range', range);
  const kept = points.withColumns({ _x: 'x', _y: 'y', _z: 'z' });
  const columns = points.columns.map(
    (name) => [name, functions.col(/^[xyz]$/.test(name) ? `_${name}` : name)] as const,
  );
  return toCoordinates(kept, 'vehicle', poses).select({ ...Object.fromEntries(columns), range });
}

/** Whole numbers are known to be nanoseconds only in a data set, whose points say which coordinates they are in. */
function withHour(points: DataFrame): DataFrame {
  const kind = findColumn(points.relation, 'timestamp')?.type.kind;
  if (kind === 'timestamp') return points.withColumn('hour', 'hour(timestamp)');
  const isInNanoseconds = kind === 'int64' && coordinatesOf(points) !== undefined;
  return isInNanoseconds ? points.withColumn('hour', 'hour(timestamp_nanos(timestamp))') : points;
}

/** The points with those of the two columns that the options read, and the keys to split by. */
export async function forSlices(
  points: DataFrame,
  scene: Posed,
  { by, require = [] }: MetricOptions,
): Promise<{ frame: DataFrame; by: string[] }> {
  const keys = sliceKeysOf(by);
  const texts = [...keys, ...[require].flat()];
  const lacks = (name: string): boolean =>
    !findColumn(points.relation, name) &&
    texts.some((text) => typeof text !== 'string' || new RegExp(`\\b${name}\\b`, 'i').test(text));
  const frame = lacks('range') ? await withRange(points, scene) : points;
  return { frame: lacks('hour') ? withHour(frame) : frame, by: keys };
}
