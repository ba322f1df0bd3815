/** A lane is one thread, as the executor sees it. */
import type { StageDescription } from '../task/description.js';
import type { TaskServices, ThreadReport, ThreadTask } from './messages.js';

export interface LaneTask {
  readonly description: StageDescription;
  readonly task: ThreadTask;
  readonly services: TaskServices;
  /** Called once, unless the task is taken back. Without a report, it never began, and can go elsewhere. */
  onEnd(report: ThreadReport | undefined): void;
}

export interface Lane {
  /** How many tasks it can hold: one that runs, and those that wait in the thread. */
  readonly capacity: number;
  /** In the order in which they will run. */
  readonly tasks: readonly LaneTask[];
  post(task: LaneTask): void;
  /** Removes a task, unless it has begun. */
  takeBack(task: LaneTask): boolean;
  /** Stops a task that has begun. */
  cancel(task: LaneTask): void;
  freeBroadcast(id: string): void;
  close(): Promise<void>;
}
