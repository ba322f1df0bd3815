// The loops of src/ml. A binned row is a byte for each feature and then one for its class.
// A node is two words: `feature << 8 | bin`, and its left child or the complement of its leaf's number.
// Rows whose bin is greater go to the right child, which follows the left.
export { addHistogram, bestSplit, gradients, partition, scaleOdds, subtract } from './boosting';
export { forestWorkBytes, growTree, leafShares } from './forest';
export { addScaled, dot } from './linear';
export { addTree, binColumn, transpose } from './rows';
