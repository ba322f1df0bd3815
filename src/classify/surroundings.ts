/**
 * What the objects about a point are like: means over upright cylinders, with the ground left out. One point of a
 * crown may look like one of a roof, but its surroundings are rough and let pulses through.
 */
import { type Column, type DataFrame, functions } from '../dataframe/index.js';
import { featureColumns, features } from '../pointcloud/index.js';
import type { Cloud } from './cloud.js';
import type { Surroundings } from './contract.js';

const { col, expr, rint } = functions;

/** SQL for what is averaged, each within 0 to 1, and the attribute that it needs. */
export const MEASURES = {
  // Points too lonely to have a shape are as rough as can be.
  roughness: { value: 'coalesce(_near_curvature, 1 / 3)', attribute: undefined },
  echoes: { value: 'int(number_of_returns > 1)', attribute: 'number_of_returns' },
  intensity: { value: 'double(intensity) / 65536', attribute: 'intensity' },
};

/** In metres: so flat that thinning puts a column's points into one voxel. */
const FLAT = 1e-3;
/** Means are rounded to the inverse of this, so that equal ones do not differ by their rounding. */
const STEPS = 2 ** 24;

export const surroundingColumns = ({ measures, radius }: Surroundings): string[] =>
  measures.flatMap((measure) => radius.map((r) => `_mean_${measure}_r${String(r).replace('.', '_')}`));

/** `points` have `_ground`. A value that stands in for z is averaged by `z_above_mean`, since a cylinder has no ends. */
export function withSurroundings(
  cloud: Cloud,
  points: DataFrame,
  settings: Surroundings,
  where?: Column<boolean>,
): DataFrame {
  const { measures, radius, thinned, roughnessRadius } = settings;
  const { unit, metres, isNoise } = cloud;
  const near = {
    radius: roughnessRadius,
    columns: ['curvature'],
    prefix: '_near_',
    precision: 'float32',
  } as const;
  let table: DataFrame = features(points, { ...near, unit, exclude: isNoise }).withColumns({
    _own_z: col('z'),
    _is_left_out: cloud.isUsable.not().or(expr<boolean>('_ground')),
  });
  for (const measure of measures) {
    const value = expr(MEASURES[measure].value).cast('float64');
    const cylinders = {
      radius,
      thinned,
      neighborhood: 'cylinder',
      columns: ['z_above_mean'],
      prefix: '_flat_',
    } as const;
    const flat = table.withColumn('z', value.times(FLAT / metres[2]));
    const excesses = featureColumns(cylinders);
    const means = surroundingColumns({ ...settings, measures: [measure] }).map((name, i) => {
      const mean = value.minus(col(excesses[i]).cast('float64').div(FLAT));
      return [name, rint(mean.times(STEPS)).div(STEPS).cast('float32')] as const;
    });
    const measured: DataFrame = features(flat, { ...cylinders, unit, where, exclude: '_is_left_out' });
    table = measured.withColumns(Object.fromEntries(means)).drop(...excesses);
  }
  return table.withColumn('z', col('_own_z'));
}
