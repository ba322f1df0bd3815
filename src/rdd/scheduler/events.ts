/** All that the scheduler hears and says. Executors and attempts are numbers, from 1, never used twice. */
import type { Stage, StagePlan } from '../backend.js';
import type { Packet } from '../contract.js';
import type { TaskInputs, TaskNotes } from '../task/description.js';
import type { TravellingError } from '../task/travelling-error.js';

/** One map's output or one cached partition. `set` is the shuffle's or the cache's id. */
export interface BlockId {
  readonly set: number;
  readonly index: number;
  /** The attempt that wrote it. */
  readonly attempt: number;
}

export interface BlockLocation extends BlockId {
  readonly executor: number;
}

/** Where each map's output is. It never changes, so an executor needs it only once. */
export interface ShuffleLocations {
  readonly set: number;
  readonly executors: Uint32Array;
  readonly attempts: Uint32Array;
}

/** Consecutive packets of a result task, each with the checksum of all the task's packets up to it. */
export interface ResultChunk {
  readonly packets: readonly Packet[];
  readonly checksums: readonly number[];
}

export interface MapSummary {
  readonly checksum: number;
  /** The reducers that were sent anything, and the bytes of each. */
  readonly reducers: readonly number[];
  readonly bytes: readonly number[];
}

export interface TaskSuccess {
  readonly kind: 'done';
  readonly notes: TaskNotes;
  readonly milliseconds: number;
  readonly cached: readonly BlockId[];
  readonly map?: MapSummary;
  /** The packets that have not been sent ahead. */
  readonly result?: ResultChunk;
}

export type TaskOutcome =
  | TaskSuccess
  | { readonly kind: 'failed'; readonly error: TravellingError; readonly inputFile?: string }
  | { readonly kind: 'fetch-failed'; readonly block: BlockId; readonly reason: string }
  /** Killed, or handed back unstarted. */
  | { readonly kind: 'cancelled' };

export type SchedulerEvent =
  | {
      readonly kind: 'submit';
      readonly job: number;
      readonly stage: Stage;
      readonly partitions?: readonly number[];
    }
  | { readonly kind: 'cancel'; readonly job: number }
  /** The consumer has reached the result at position `head`. While `congested`, no later one should start. */
  | { readonly kind: 'consumed'; readonly job: number; readonly head: number; readonly congested: boolean }
  | { readonly kind: 'executor-joined'; readonly executor: number; readonly threads: number }
  | { readonly kind: 'executor-draining'; readonly executor: number }
  /** `blameless` if it left in good order, so that its tasks' attempts do not count. */
  | {
      readonly kind: 'executor-lost';
      readonly executor: number;
      readonly reason: string;
      readonly blameless?: boolean;
    }
  | { readonly kind: 'task-streamed'; readonly attempt: number; readonly chunk: ResultChunk }
  /** Whether the attempt is being made to wait for its job's consumer. */
  | { readonly kind: 'task-held'; readonly attempt: number; readonly held: boolean }
  | { readonly kind: 'task-ended'; readonly attempt: number; readonly outcome: TaskOutcome }
  | { readonly kind: 'block-evicted'; readonly block: BlockId }
  | { readonly kind: 'free'; readonly set: number }
  | { readonly kind: 'tick' };

export interface Launch {
  readonly kind: 'launch';
  readonly executor: number;
  readonly attempt: number;
  readonly job: number;
  readonly stage: Stage;
  readonly plan: StagePlan;
  readonly inputs: TaskInputs;
  readonly shuffles: readonly ShuffleLocations[];
  readonly cached: readonly BlockLocation[];
}

export type JobFailure = { readonly stage: string; readonly partition: number } & (
  | {
      readonly kind: 'task';
      readonly attempts: number;
      readonly error: TravellingError;
      readonly inputFile?: string;
    }
  | { readonly kind: 'fetch'; readonly attempts: number; readonly reason: string }
  | { readonly kind: 'changed-output' }
);

export type Command =
  | Launch
  | { readonly kind: 'kill'; readonly executor: number; readonly attempt: number }
  | { readonly kind: 'drop'; readonly executor: number; readonly blocks: readonly BlockId[] }
  /** Packets of the result at `position`. A new attempt starts again from the first. */
  | {
      readonly kind: 'deliver';
      readonly job: number;
      readonly position: number;
      readonly attempt: number;
      readonly chunk: ResultChunk;
      readonly last: boolean;
    }
  | {
      readonly kind: 'stage-started';
      readonly job: number;
      readonly stage: Stage;
      readonly parents: readonly Stage[];
      readonly tasks: number;
    }
  /** Once for each partition of each stage of the job. */
  | { readonly kind: 'task-counted'; readonly job: number; readonly notes: TaskNotes }
  | { readonly kind: 'progress'; readonly job: number; readonly tasksDone: number; readonly tasks: number }
  | { readonly kind: 'job-done'; readonly job: number; readonly reducerBytes?: readonly number[] }
  | { readonly kind: 'job-failed'; readonly job: number; readonly failure: JobFailure };
