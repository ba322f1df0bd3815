export { describe } from './describe';
export { sumLists } from './moments';
export { sumWithin } from './within';
export { voxelCentroids } from './voxels';
