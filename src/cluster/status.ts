/** What `/status.json` holds. Times are in milliseconds, and moments count from 1970. */

export interface WorkerLoad {
  readonly draining: boolean;
  readonly running: number;
  readonly tasksDone: number;
  readonly memoryUsedBytes: number;
  readonly blocks: number;
  readonly blockBytes: number;
}

export interface WorkerStatus extends WorkerLoad {
  readonly id: string;
  readonly url: string;
  readonly state: 'alive' | 'draining' | 'left' | 'lost';
  /** Why it was lost. */
  readonly reason?: string;
  readonly threads: number;
  readonly memoryBytes: number;
}

export interface StageStatus {
  readonly id: number;
  readonly name: string;
  readonly parents: readonly number[];
  /** Those that the job had to run; 0 for a stage whose shuffle was there already. */
  readonly tasks: number;
  readonly done: number;
  readonly running: number;
  readonly failed: number;
  /** The median is that of the latest tasks. */
  readonly taskMs?: { readonly min: number; readonly median: number; readonly max: number };
  readonly shuffleBytes: number;
}

export interface FailureStatus {
  readonly stage: number;
  readonly partition: number;
  readonly worker: string;
  readonly message: string;
}

export interface JobStatus {
  readonly id: number;
  readonly name: string;
  readonly state: 'running' | 'done' | 'failed' | 'cancelled';
  readonly startedAt: number;
  readonly elapsedMs: number;
  readonly tasks: number;
  readonly tasksDone: number;
  readonly shuffleBytes: number;
  readonly failed: number;
  /** Of a large job, some of the stages and the latest failures. */
  readonly stages: readonly StageStatus[];
  readonly failures: readonly FailureStatus[];
}

export interface ClusterStatus {
  readonly version: string;
  readonly url: string;
  readonly startedAt: number;
  readonly workers: readonly WorkerStatus[];
  readonly drivers: readonly { readonly id: string; readonly name: string; readonly host: string }[];
  /** The newest first. */
  readonly jobs: readonly (JobStatus & { readonly driver: string; readonly driverName: string })[];
}
