/** The seam between the engine and whatever runs its tasks: "run this graph of stages". */
import type { FileEntry } from '../storage/index.js';
import type { Packet, TaskOutput } from './contract.js';
import type { StageDescription, TaskInputs, TaskNotes } from './task/description.js';

/** Tasks with no shuffle between their steps. Its plan names its parents, and so the whole graph. */
export interface Stage {
  /** For a stage that writes a shuffle, the shuffle's id. Ids rise along the lineage. */
  readonly id: number;
  readonly name: string;
  readonly partitions: number;
  /** Present if the stage writes a shuffle. */
  readonly reducers?: number;
  /** Leaves out what lies behind the caches that the backend holds whole. */
  plan(holdsCache: (id: number) => boolean): StagePlan;
}

export interface StagePlan {
  /** The same for all tasks. */
  readonly description: StageDescription;
  /** The stages whose shuffles this one reads. */
  readonly parents: readonly Stage[];
  /** The caches that tasks read or fill. One that is `required` cannot be computed under this plan. */
  readonly caches: readonly {
    readonly id: number;
    readonly partitions: number;
    readonly required: boolean;
    /** Yields the cache's packets, for a backend that fills caches apart from their readers. */
    readonly stage: Stage;
  }[];
  /** The ids of those that its steps declare. */
  readonly broadcasts: readonly string[];
  readonly files: readonly FileEntry[];
  inputs(partition: number): TaskInputs;
}

export interface Job {
  readonly id: number;
  readonly name: string;
  readonly stage: Stage;
  /** The partitions of a result stage to compute, in this order. By default, all. */
  readonly partitions?: readonly number[];
  readonly signal?: AbortSignal;
  /** Called once for each partition of each stage that the job runs. */
  onTaskDone(notes: TaskNotes): void;
  onProgress(tasksDone: number, tasks: number): void;
}

/** What a backend may ask of the driver at any time. */
export interface DriverServices {
  /** The broadcast's packets as frames, in shared memory. Throws if it has been destroyed. */
  broadcast(id: string): Uint8Array;
  hasBroadcast(id: string): boolean;
  /** For a task that no job waits for any more, but whose output a later one may use. */
  accumulate(notes: TaskNotes): void;
  warn(message: string): void;
  print(output: TaskOutput): void;
}

export interface Backend {
  /** Runs a job that ends in a result stage, as `Engine.run` describes. */
  run(job: Job): AsyncIterable<{ partition: number; packet: Packet }>;
  /** Runs a job that ends in a shuffle, and gives each reducer's bytes. */
  materialize(job: Job): Promise<readonly number[]>;
  /** No later job will read this shuffle or cache. */
  freeBlocks(id: number): void;
  freeBroadcast(id: string): void;
  /** Fails the jobs that still run. */
  close(): Promise<void>;
}
