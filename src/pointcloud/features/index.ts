/** The features of each point's neighbourhood, as columns of a DataFrame. */
import { checkChoice, checkKeys, checkWhole } from '../../checks.js';
import { FLOAT32, FLOAT64, INT32 } from '../../columnar/index.js';
import { type AnyRow, type DataFrame, unknownName } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import {
  ALL_FEATURE_NAMES,
  type Combination,
  COMBINATIONS,
  FEATURE_NAMES,
  type FeatureName,
  type FeatureSlot,
  type Shape,
  SHAPES,
} from '../../geometry/feature-names.js';
import { checkLength } from '../arguments.js';
import { step } from '../step.js';
import { LEAST_TILE_POINTS, type PointOptions, prepare, withComputed } from '../tiles/index.js';

export { FEATURE_NAMES, type FeatureName };

export interface FeatureOptions<Row = AnyRow> extends PointOptions<Row> {
  /** In metres: one scale or several. A cube's side is twice this. */
  readonly radius?: number | readonly number[];
  /** In place of `radius`: the number of nearest points, the point itself included. */
  readonly k?: number | readonly number[];
  /** The default is a sphere. A cylinder is upright, and has no ends. */
  readonly neighborhood?: Shape;
  /** What to make of several scales: keep all (the default), that of least eigenentropy, or their mean. */
  readonly combine?: Combination;
  /** By default, all but `z_above_lowest`, `z_below_highest` and `z_above_mean`. */
  readonly columns?: readonly FeatureName[];
  /** Takes for neighbours the centroids of voxels, this many to a radius (4 for `true`). It changes the values. */
  readonly thinned?: boolean | number;
}

type Recipe = Omit<FeatureOptions, 'where' | 'exclude'>;
type Value = number | null;
type NamesOf<Options> = Options extends { readonly columns: readonly (infer Name extends string)[] }
  ? Name
  : (typeof FEATURE_NAMES)[number];

/** The names of several stacked scales, and those with a prefix, are known only when the program runs. */
type Added<Options> = Options extends { readonly prefix: string }
  ? Record<string, Value>
  : Options extends { readonly combine: 'optimal' }
    ? Record<NamesOf<Options> | 'optimal_scale', Value>
    : Options extends { readonly combine: 'averaged' } | { readonly radius: number } | { readonly k: number }
      ? Record<NamesOf<Options>, Value>
      : Record<`${NamesOf<Options>}${string}`, Value>;

const MOST_SCALES = 64;
const MOST_K = 65_536;
const LEAST_RADIUS = 1e-5;
const MOST_RADIUS = 1e6;
const DEFAULT_DIVISIONS = 4;

const badOption = (message: string): UsageError => new UsageError('BAD_OPTION', message);

function scalesOf({ radius, k, neighborhood, thinned }: Recipe): number[] {
  if ((radius === undefined) === (k === undefined)) throw badOption('Give either radius, in metres, or k.');
  if (k !== undefined && (neighborhood !== undefined || thinned)) {
    throw badOption('neighborhood and thinned go with radius, not with k.');
  }
  const scales = [...new Set([radius ?? k!].flat())];
  checkWhole('The number of scales', scales.length, 1, MOST_SCALES);
  for (const scale of scales) {
    if (k === undefined) checkLength('radius', scale);
    else checkWhole('k', scale, 1, MOST_K);
    if (scale >= LEAST_RADIUS && scale <= MOST_RADIUS) continue;
    throw badOption(`radius is from ${LEAST_RADIUS} to ${MOST_RADIUS} metres, not ${scale}.`);
  }
  return scales.sort((a, b) => a - b);
}

function slotsOf(recipe: Recipe): (FeatureSlot & { name: string })[] {
  const { combine = 'stacked', columns = FEATURE_NAMES, prefix = '' } = recipe;
  const scales = scalesOf(recipe);
  checkChoice('combine', combine, COMBINATIONS);
  if (!Array.isArray(columns) || columns.length === 0)
    throw badOption('columns must list at least one feature.');
  const chosen = [...new Set<FeatureName>(columns)];
  for (const name of chosen)
    if (!ALL_FEATURE_NAMES.includes(name)) throw unknownName('feature', name, ALL_FEATURE_NAMES);
  const suffixes =
    combine === 'stacked' && scales.length > 1
      ? scales.map((scale) => `_${recipe.k === undefined ? 'r' : 'k'}${String(scale).replace('.', '_')}`)
      : [''];
  const all = combine === 'optimal' ? [...chosen, 'optimal_scale' as const] : chosen;
  return suffixes.flatMap((suffix, scale) =>
    all.map((feature) => ({ feature, scale, name: prefix + feature + suffix })),
  );
}

/** The names of the columns that `features` adds with these options. */
export const featureColumns = (options: Recipe): string[] => slotsOf(options).map(({ name }) => name);

/**
 * The points, in their order, with the features of their neighbourhoods. Stacked scales end the names:
 * `features(points, { radius: [0.5, 2] })` has `planarity_r0_5` and `planarity_r2`.
 */
export function features<Row, const Options extends Recipe>(
  points: DataFrame<Row>,
  options: Options & FeatureOptions<Row>,
): DataFrame<Row & Added<Options>> {
  checkKeys('features', options ?? {}, [
    'radius',
    'k',
    'neighborhood',
    'combine',
    'columns',
    'thinned',
    'where',
    'exclude',
    'precision',
    'prefix',
    'unit',
    'tiling',
    'tiles',
  ]);
  const { k, neighborhood: shape = 'sphere', combine = 'stacked', thinned = false } = options ?? {};
  const scales = scalesOf(options ?? {});
  const all = slotsOf(options);
  checkChoice('neighborhood', shape, SHAPES);
  if (typeof thinned !== 'boolean') checkWhole('thinned', thinned, 2, 64);
  const divisions = thinned === true ? DEFAULT_DIVISIONS : Number(thinned);
  const input = prepare(points, options);
  const float = input.isSingle ? FLOAT32 : FLOAT64;
  const fields = all.map(({ name, feature }) => ({
    name,
    type: feature === 'neighbors' && combine !== 'averaged' ? INT32 : float,
  }));

  const name = `Features ${k === undefined ? shape : 'k'}=${scales.join()} ${combine}${divisions ? ' thinned' : ''}`;
  return withComputed(points, input, name, fields, async (cloud, wanted, job) => {
    const slots = wanted.map((i) => ({ feature: all[i].feature, scale: all[i].scale }));
    const request = { scales, combine, slots };
    if (k !== undefined)
      return (await import('./nearest.js')).sendNearestFeatures(cloud, request, input.tiles, job);
    // A centroid in reach needs all of its voxel.
    const halo = scales.at(-1)! * (divisions ? 1 + 1 / divisions : 1);
    const params = { ...cloud.returning, request, shape, divisions, origin: cloud.origin };
    const tiles = cloud.tiles({ halo }, LEAST_TILE_POINTS);
    return points.context.engine.transform([tiles], step('features/in-task', 'describeTile', params));
  });
}
