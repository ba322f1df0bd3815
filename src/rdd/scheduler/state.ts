/** The scheduler's records. */
import type { Stage, StagePlan } from '../backend.js';
import type { BlockSet, ShuffleRecord } from './block-set.js';
import type { PendingTasks } from './pending-tasks.js';

export interface ExecutorState {
  readonly id: number;
  readonly threads: number;
  /** Killed attempts stay here until the executor says that they have ended. */
  readonly attempts: Set<Attempt>;
  draining: boolean;
  /** Where it waits for its next task. */
  line?: Set<ExecutorState>;
}

export interface Attempt {
  readonly id: number;
  readonly run: StageRun;
  /** The map, or the position among the job's results. */
  readonly index: number;
  readonly executor: ExecutorState;
  readonly launchedAt: number;
  /** How often its stage had been set back by failed fetches when it was launched. */
  readonly setbacks: number;
  killed: boolean;
  streamed: boolean;
  held: boolean;
}

/** The tasks that make one output. Jobs that need the same shuffle share them. */
export interface Work {
  /** The attempts that have not been killed, by index. */
  readonly running: Map<number, Attempt[]>;
  readonly runs: Set<StageRun>;
}

export interface ShuffleState extends Work {
  readonly blocks: BlockSet;
  readonly record: ShuffleRecord;
  readonly readers: Set<StageRun>;
}

/** One job's need for the missing tasks of one stage. */
export interface StageRun {
  readonly job: JobState;
  readonly stage: Stage;
  readonly work: Work;
  /** Absent for a result stage. */
  readonly shuffle: ShuffleState | undefined;
  readonly pending: PendingTasks;
  plan: StagePlan;
  reads: readonly ShuffleState[];
  /** When a task last went to the executor that it prefers, or the run became ready. */
  placedAt: number;
  tasksTimed: number;
  milliseconds: number;
}

export const UNSEEN = 0;
export const EXPECTED = 1;
export const COUNTED = 2;

/** What a job remembers of a stage, even if the stage is run again. */
export interface StageHistory {
  /** For each task, `UNSEEN`, `EXPECTED` or `COUNTED`. */
  readonly counted: Uint8Array;
  readonly failures: Map<number, { count: number; executor: number }>;
  setbacks: number;
}

export interface JobState {
  readonly id: number;
  readonly stage: Stage;
  readonly partitions: readonly number[] | undefined;
  /** By stage. */
  readonly runs: Map<number, StageRun>;
  readonly history: Map<number, StageHistory>;
  /** The runs that have pending tasks and all of their inputs. */
  readonly ready: Set<StageRun>;
  readonly attempts: Set<Attempt>;
  resultsLeft: number;
  /** Whether any of its results has left the scheduler. */
  delivered: boolean;
  head: number;
  congested: boolean;
  tasks: number;
  tasksDone: number;
}

export function partitionOf({ job, shuffle }: StageRun, index: number): number {
  return shuffle ? index : (job.partitions?.[index] ?? index);
}

export function historyOf({ job, stage }: StageRun): StageHistory {
  return job.history.get(stage.id)!;
}
