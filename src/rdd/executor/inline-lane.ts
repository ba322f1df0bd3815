import type { Reservation } from '../contract.js';
import { type LoadedStage, loadStage } from '../task/compute.js';
import type { StageDescription } from '../task/description.js';
import type { Lane, LaneTask } from './lane.js';
import type { MemoryBudget } from './memory.js';
import { runTask } from './run-task.js';
import { ThreadBroadcasts } from './thread-broadcasts.js';

/** How long tasks may keep the driver's timers and signals waiting. */
const TURN_MS = 20;

const nextTurn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** Runs tasks in the driver itself, on copies of their descriptions and inputs, as a thread would. */
export class InlineLane implements Lane {
  readonly capacity = 1;
  readonly tasks: LaneTask[] = [];
  private readonly stages = new WeakMap<StageDescription, Promise<LoadedStage>>();
  private readonly broadcasts = new ThreadBroadcasts();
  private cancelled = false;
  private turnStart = 0;

  constructor(private readonly budget: MemoryBudget) {}

  post(task: LaneTask): void {
    this.tasks.push(task);
    this.cancelled = false;
    void this.run(task);
  }

  takeBack(): boolean {
    return false;
  }

  cancel(): void {
    this.cancelled = true;
  }

  freeBroadcast(id: string): void {
    this.broadcasts.free(id);
    if (this.tasks.length === 0) this.broadcasts.tidy();
  }

  async close(): Promise<void> {
    this.cancelled = true;
    if (this.tasks.length === 0) this.broadcasts.tidy(0);
  }

  private readonly pause = (): Promise<void> | undefined => {
    if (performance.now() - this.turnStart < TURN_MS) return undefined;
    return nextTurn().then(() => void (this.turnStart = performance.now()));
  };

  private async run(laneTask: LaneTask): Promise<void> {
    const { description, services } = laneTask;
    const { broadcasts, pause } = this;
    const reserve = (): Reservation => this.budget.reserve();
    await nextTurn();
    this.turnStart = performance.now();
    const task = { ...laneTask.task };
    const prepare = async (): Promise<LoadedStage> => {
      task.inputs = structuredClone(task.inputs);
      if (!this.stages.has(description))
        this.stages.set(description, loadStage(structuredClone(description)));
      return this.stages.get(description)!;
    };
    const isCancelled = (): boolean => this.cancelled;
    const report = await runTask(prepare(), task, { services, reserve, broadcasts, pause, isCancelled });
    this.tasks.pop();
    broadcasts.tidy();
    laneTask.onEnd(report);
  }
}
