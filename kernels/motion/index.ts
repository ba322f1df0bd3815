// The volume join's time, for src/geometry/timeline.ts. Times are i64, and floats are mapped to those in order.
export { addOffsets } from './offsets';
export { doubtCount, findDoubt, keepDuring, keepMoving } from './pairs';
export { prepareMotions } from './records';
export { buildSlabs, closeIntervals, groupsByRow, orderFloats, setSlabs, splitRuns } from './slabs';
