export { describe } from './describe';
export { sumLists, sumWithin } from './moments';
export { voxelCentroids } from './voxels';
