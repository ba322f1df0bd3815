/** The entry file for containment, which the main job loads without the rest of the folder. */
export {
  CUBOID_FACES,
  type CuboidColumns,
  cuboidCorners,
  CUBOID_FIELDS,
  cuboidFault,
  firstInvalidCuboid,
  writeFrame,
  isValidCuboid,
  FRAME_LENGTH,
  yawsToQuaternions,
} from './cuboid.js';
export { type Coordinates, Matches } from './matches.js';
export { type Mesh, meshFault } from './mesh.js';
export * from './polygon.js';
export { looksLikeWkt, WktFault, wktOf, WktReader } from './well-known-text.js';
export { interpolateCuboid, moveCuboids, movePoints, moveVertices, shareOf } from './motion.js';
export { sizeOfVolume } from './size.js';
export { type VolumeGroups, VolumeIndex } from './volume-index.js';
export { badVolume, type VolumeRows, VolumeSet } from './volume-set.js';
export { birdsEyeIou, cuboidIou, reachOf } from './iou.js';
