// The inner loops of scoring detections. Loops may read a few elements past their arrays' ends.
export { areDoublesWithin, areSinglesWithin, renumber, selectScored } from './select';
export { dropBeaten, flagContenders, matchUnder, pairOnPlane } from './pairs';
export { countIntoGaps, indexLevels, listHits, placeMarks, sortHits } from './ranks';
