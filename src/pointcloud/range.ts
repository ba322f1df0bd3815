/** The range queries of the command `query`. */
import { type ActionOptions, type DataFrame, functions } from '../dataframe/index.js';
import { axesOf, warnOfDegrees } from './arguments.js';
import { Clipper } from './clip.js';
import { pointsInBox } from './store/queries.js';

const { contains, cuboid, distance, point } = functions;

/** A point must lie in each shape that is given, or on its surface. */
export interface Range {
  /** The least x, y and z, and then the greatest. */
  readonly box?: readonly number[];
  readonly sphere?: readonly [x: number, y: number, z: number, radius: number];
  /** The arguments of the function `cuboid`. */
  readonly cuboid?: readonly number[];
  /** Any one of these will do. */
  readonly volumes?: DataFrame;
}

export async function pointsInRange(
  points: DataFrame,
  range: Range,
  options: ActionOptions,
): Promise<DataFrame> {
  axesOf(points.relation.columns);
  if (range.sphere || range.cuboid) warnOfDegrees(points);
  let kept = range.box ? pointsInBox(points, range.box) : points;
  if (range.sphere) {
    const [x, y, z, radius] = range.sphere;
    kept = kept.filter(distance(point('x', 'y', 'z'), point(x, y, z)).le(radius));
  }
  if (range.cuboid) {
    kept = kept.filter(contains(cuboid(...(range.cuboid as Parameters<typeof cuboid>)), 'x', 'y', 'z'));
  }
  return range.volumes ? new Clipper(range.volumes, undefined, options).clip(kept) : kept;
}
