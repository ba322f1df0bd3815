/** What the features' kernel can compute. It knows each of these by its place in its list. */

/** Those that are computed unless others are asked for. */
export const FEATURE_NAMES = [
  'eigen_sum',
  'omnivariance',
  'eigenentropy',
  'anisotropy',
  'saliency_line',
  'saliency_surface',
  'saliency_point',
  'linearity',
  'planarity',
  'scattering',
  'curvature',
  'verticality',
  'normal_x',
  'normal_y',
  'normal_z',
  'z_range',
  'z_std',
  'density',
  'neighbors',
] as const;

export const ALL_FEATURE_NAMES = [
  ...FEATURE_NAMES,
  'z_above_lowest',
  'z_below_highest',
  'z_above_mean',
] as const;

export const SHAPES = ['sphere', 'cube', 'cylinder'] as const;
export const COMBINATIONS = ['stacked', 'optimal', 'averaged'] as const;

export type FeatureName = (typeof ALL_FEATURE_NAMES)[number];
export type Shape = (typeof SHAPES)[number];
export type Combination = (typeof COMBINATIONS)[number];

/** One value for each point. `scale` is a place among the scales, and 0 unless they are stacked. */
export interface FeatureSlot {
  readonly feature: FeatureName | 'optimal_scale';
  readonly scale: number;
}

export interface FeatureRequest {
  /** Radii in metres, or numbers of neighbours. They rise. */
  readonly scales: readonly number[];
  readonly combine: Combination;
  readonly slots: readonly FeatureSlot[];
}

/**
 * In metres: a point this near to a boundary lies on it. Points of a survey are often exactly a radius apart,
 * and UTM coordinates round by up to a tenth of this.
 */
export const BOUNDARY_TOLERANCE = 1e-8;
