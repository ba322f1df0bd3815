/** The named recipes, and computing what a recipe lists. Working columns begin with an underscore. */
import { type Column, type DataFrame, functions } from '../dataframe/index.js';
import { featureColumns, type FeatureName, features, heightAboveGround } from '../pointcloud/index.js';
import type { Cloud } from './cloud.js';
import type { FeatureSet, Recipe, RecipeName } from './contract.js';
import { MEASURES, surroundingColumns, withSurroundings } from './surroundings.js';

const { col, when } = functions;

const HEIGHT = '_height_above_ground';
const HEIGHTS: readonly FeatureName[] = ['z_range', 'z_above_lowest', 'z_below_highest', 'z_above_mean'];
/**
 * In metres. Lower heights tell cars from hedges from roofs. Greater ones only tell which trees and houses the
 * training tiles happened to have, and a model that sees them takes a wood for the one tall building that it knows.
 */
const HEIGHT_CAP = 3;

/** With z, the basic eleven. */
const BASIC: readonly FeatureName[] = [
  'eigen_sum',
  'omnivariance',
  'eigenentropy',
  'anisotropy',
  'saliency_line',
  'saliency_surface',
  'saliency_point',
  'z_std',
  'z_range',
  'density',
];

/** What the adaptive strategy predicts its first model's success from. */
export const SUCCESS_FEATURES = [
  ...BASIC.filter((name) => name !== 'saliency_surface' && name !== 'z_range').map(
    (name) => `_optimal_${name}`,
  ),
  '_z',
];

export const USUAL_ATTRIBUTES = ['intensity', 'return_number', 'number_of_returns'];

/** Cubes of side 1, 2, … 10 m. */
export function referenceRecipe(combine: 'optimal' | 'averaged', attributes: readonly string[]): Recipe {
  const radius = Array.from({ length: 10 }, (_, i) => (i + 1) / 2);
  const set: FeatureSet = {
    radius,
    neighborhood: 'cube',
    combine,
    columns: BASIC,
    thinned: false,
    prefix: `_${combine}_`,
  };
  return { sets: [set], ground: null, surroundings: null, heightCap: null, z: true, attributes };
}

function stackedRecipe(density: number, attributes: readonly string[]): Recipe {
  const spacing = 1 / Math.sqrt(density);
  const scaled = (factor: number): number => Number((factor * spacing).toPrecision(2));
  const shapes = {
    neighborhood: 'sphere',
    combine: 'stacked',
    columns: ['linearity', 'planarity', 'scattering', 'verticality', 'z_std', 'neighbors'],
    prefix: '_sphere_',
  } as const;
  const sets: FeatureSet[] = [
    { ...shapes, radius: [2.5, 5].map(scaled), thinned: false },
    { ...shapes, radius: [10, 20].map(scaled), thinned: 4 },
    {
      neighborhood: 'cylinder',
      combine: 'stacked',
      columns: HEIGHTS,
      prefix: '_cylinder_',
      radius: [1.25, 2.5, 5, 10].map(scaled),
      thinned: 3,
    },
  ];
  const ground = { cell: Math.max(1, scaled(2)), objectWidth: 50, slope: 0.15, threshold: 0.2 };
  const measures = (['roughness', 'echoes', 'intensity'] as const).filter((measure) => {
    const { attribute } = MEASURES[measure];
    return attribute === undefined || attributes.includes(attribute);
  });
  const surroundings = { measures, radius: [2.5, 10].map(scaled), thinned: 3, roughnessRadius: scaled(2.5) };
  return { sets, ground, surroundings, heightCap: HEIGHT_CAP, z: false, attributes };
}

/** Of the adaptive strategy, the first. */
export function recipeNamed(name: RecipeName, density: number, attributes: readonly string[]): Recipe {
  if (name === 'stacked') return stackedRecipe(density, attributes);
  return referenceRecipe(name === 'averaged' ? name : 'optimal', attributes);
}

export function columnsOf({ sets, ground, surroundings, z, attributes }: Recipe): string[] {
  return [
    ...sets.flatMap((set) => featureColumns(set)).filter((name) => !name.endsWith('optimal_scale')),
    ...(ground ? [HEIGHT] : []),
    ...(surroundings ? surroundingColumns(surroundings) : []),
    ...(z ? ['_z'] : []),
    ...attributes,
  ];
}

/** How far, in metres along x and y, another point may change a point's features. */
export function reachOf({ sets, ground, surroundings }: Recipe): number {
  const haloOf = ({ radius, thinned }: Pick<FeatureSet, 'radius' | 'thinned'>): number =>
    Math.max(...radius) * (thinned ? 1 + 1 / Number(thinned) : 1);
  const ofGround = ground ? 2 * ground.objectWidth + 7 * ground.cell : 0;
  return Math.max(...sets.map(haloOf), ofGround + (surroundings ? haloOf(surroundings) : 0));
}

/** `points` are the cloud's, in any state of work. Rows outside `where` get nulls. */
export function withFeatures(
  cloud: Cloud,
  points: DataFrame,
  recipe: Recipe,
  where?: Column<boolean>,
): DataFrame {
  const common = { where, exclude: cloud.isNoise, unit: cloud.unit, precision: 'float32' } as const;
  let table = recipe.z ? points.withColumn('_z', col('z').cast('float64').times(cloud.metres[2])) : points;
  if (recipe.ground)
    table = heightAboveGround(table, { ...recipe.ground, ...common, where: undefined, prefix: '_' });
  if (recipe.surroundings) table = withSurroundings(cloud, table, recipe.surroundings, where);
  for (const set of recipe.sets) table = features(table, { ...set, ...common });
  const { heightCap: cap } = recipe;
  if (cap === null) return table;
  const heights = columnsOf({ ...recipe, attributes: [] }).filter(
    (name) => name === HEIGHT || HEIGHTS.some((height) => name.includes(height)),
  );
  const capped = heights.map((name) => {
    const height = col(name);
    return [
      name,
      when(height.gt(cap), cap).when(height.lt(-cap), -cap).otherwise(height).cast('float32'),
    ] as const;
  });
  return table.withColumns(Object.fromEntries(capped));
}
