export { type Coordinates, coordinatesOf, inCoordinates } from './coordinates.js';
export { type PoseOptions, type Poses, toCoordinates } from './poses.js';
export {
  isTimed,
  joinVolumes,
  type Match,
  type MatchOptions,
  matchVolumes,
  type VolumeJoinOptions,
} from './match.js';
