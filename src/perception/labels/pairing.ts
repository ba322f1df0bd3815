/** Joins a scene's points to its volumes. */
import type { ActionOptions, DataFrame } from '../../dataframe/index.js';
import { type Match, type MatchOptions, matchVolumes } from '../motion/index.js';
import type { Scene } from './scene.js';

/** Poses come with the drive. */
export type PairOptions = Omit<MatchOptions, 'poses' | 'sensorPoses' | 'shuffle'> & ActionOptions;

export interface Paired extends Pick<Match, 'keys' | 'pointAt' | 'volumeAt' | 'warnIfApart'> {
  /** The points' columns, the volumes' that were asked for, and some more whose names begin with `_`. */
  pairs(): DataFrame;
  /** The same, with each point once: in the smallest volume that holds it, then that of the least `_id`, or in none. */
  oneEach(keepsOrder: boolean): DataFrame;
}

export async function pair(
  scene: Scene,
  ofVolumes: readonly string[],
  options: PairOptions,
): Promise<Paired> {
  const match = await matchVolumes({ ...scene.points, poses: scene.poses }, scene.volumes, options);
  const volumes: DataFrame = match.volumes.select('volume', ...ofVolumes, ...match.added.volumes);
  const { method } = options;
  return {
    ...match,
    pairs: () => match.points.join(volumes, match.on, { method }),
    oneEach: (keepsOrder) =>
      match.points.join(keepsOrder ? volumes.hint('broadcast') : volumes, match.on, {
        method,
        type: 'left',
        least: ['volume', '_id'],
      }),
  };
}
