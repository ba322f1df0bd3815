export type * from './contract.js';
export { createLocalEngine } from './local-engine.js';

// What a backend on an upper floor is built from.
export type * from './backend.js';
export {
  type ExecutorLink,
  type ExecutorReport,
  resultBytesFor,
  ScheduledBackend,
} from './driver/scheduled-backend.js';
export { LineageEngine } from './engine.js';
export { Executor } from './executor/executor.js';
export type { RemoteBlocks } from './executor/gather-pieces.js';
export type { FileRange } from './executor/messages.js';
export type { Assignment, Tenant } from './executor/tenant.js';
export { noteUnseenBytes } from './garbage.js';
export type {
  BlockId,
  Command,
  Launch,
  SchedulerEvent,
  ShuffleLocations,
  TaskOutcome,
} from './scheduler/events.js';
export { packError, type TravellingError, unpackError } from './task/travelling-error.js';
