/** What it takes to run tasks under another scheduler than ours, with no executor around them. */
export { OWN_FOLDER, packageFolder } from './closure/packages.js';
export type * from './contract.js';
export { jobError } from './driver/job-error.js';
export { captureOutput } from './executor/capture-output.js';
export { MemoryBudget, sharedCounters } from './executor/memory.js';
export type { BlockRead, Piece, TaskServices, WrittenBlock } from './executor/messages.js';
export { delayOptimizer } from './executor/optimizer-delay.js';
export { runTask } from './executor/run-task.js';
export { readFully, ScratchFile } from './executor/scratch-file.js';
export { nameScratchFolder } from './executor/scratch-folder.js';
export { ThreadBroadcasts } from './executor/thread-broadcasts.js';
export type { BlockLocation, MapSummary } from './scheduler/events.js';
export { type LoadedStage, loadStage } from './task/compute.js';
export type { StageDescription, TaskInputs, TaskNotes } from './task/description.js';
export { allocate, checksumOf, frameBytes, splitFrames, writeFrame } from './task/frames.js';
export { packError, type TravellingError } from './task/travelling-error.js';
