/** One driver's tasks and blocks on an executor. */

import type { FileEntry } from '../../storage/index.js';
import type { ExecutorReport } from '../driver/scheduled-backend.js';
import type { BlockId, BlockLocation, ShuffleLocations, TaskOutcome } from '../scheduler/events.js';
import type { StageDescription, TaskInputs } from '../task/description.js';
import { packError } from '../task/travelling-error.js';
import type { BlockOwner, BlockStore } from './block-store.js';
import { FairShare } from './fair-share.js';
import { type BlockSources, gatherPieces, type RemoteBlocks } from './gather-pieces.js';
import type { LaneTask } from './lane.js';
import type { Pieces, TaskServices, ThreadReport } from './messages.js';

/** How an executor reaches a driver. */
export interface DriverContact {
  /** The number by which the driver knows this executor. */
  readonly executor: number;
  report(report: ExecutorReport): void;
  /** The broadcast's frames, in shared memory. */
  broadcast(id: string): Promise<Uint8Array>;
  /** Present in a cluster. */
  readonly remote?: {
    readonly blocks: BlockSources['remote'];
    readFile(attempt: number, entry: FileEntry, offset: number, length: number): Promise<Uint8Array>;
  };
}

export interface Assignment {
  readonly attempt: number;
  readonly description: StageDescription;
  readonly inputs: TaskInputs;
  readonly shuffles: readonly ShuffleLocations[];
  readonly cached: readonly BlockLocation[];
}

/** What a tenant needs of its executor. */
interface Premises {
  readonly store: BlockStore;
  readonly folder: string;
  dispatch(): void;
  recall(task: LaneTask, stop: boolean): boolean;
  freeBroadcast(id: string): void;
}

interface Task extends LaneTask {
  readonly connections: Set<RemoteBlocks>;
  /** Rejects the calls that the task waits for. */
  readonly interruptions: Set<(error: Error) => void>;
  readonly arrivedAt: number;
  /** Present while the task waits for the driver to want more of its results. */
  held?: { readonly since: number; readonly resume: () => void };
  killed?: boolean;
}

export class Tenant implements BlockOwner {
  readonly share = new FairShare();
  private readonly tasks = new Map<number, Task>();
  private readonly waiting: Task[] = [];
  private closed = false;

  constructor(
    readonly name: string,
    private readonly premises: Premises,
    private readonly driver: DriverContact,
  ) {}

  get taskCount(): number {
    return this.tasks.size;
  }

  get busy(): boolean {
    return this.tasks.size > 0;
  }

  get hasWaiting(): boolean {
    return this.waiting.length > 0;
  }

  takeWaiting(): LaneTask | undefined {
    this.share.change(1, performance.now());
    return this.waiting.shift();
  }

  launch({ attempt, description, inputs, shuffles, cached }: Assignment): void {
    const filePrefix = `${this.premises.folder}/task-${this.name}-${attempt}-`;
    const task: Task = {
      description,
      task: { attempt, inputs, cached, filePrefix, remoteDriver: this.driver.remote !== undefined },
      services: this.servicesFor(attempt, shuffles, () => task),
      arrivedAt: performance.now(),
      connections: new Set(),
      interruptions: new Set(),
      onEnd: (report) => {
        this.share.change(-1, performance.now());
        if (report || task.killed) this.end(task, report);
        else this.waiting.unshift(task);
        this.premises.dispatch();
      },
    };
    this.tasks.set(attempt, task);
    this.waiting.push(task);
    this.premises.dispatch();
  }

  kill(attempt: number): void {
    const task = this.tasks.get(attempt);
    if (!task || this.handBack(task, true)) return;
    task.killed = true;
    for (const interrupt of task.interruptions) interrupt(new Error('The task was cancelled.'));
  }

  /** Returns to the driver the tasks that came before `time` and have not begun. */
  handBackWaiting(time: number): void {
    for (const task of [...this.tasks.values()]) if (task.arrivedAt < time) this.handBack(task, false);
  }

  /** The attempts that have been waiting for their consumers since before `time`. */
  heldSince(time: number): number[] {
    return [...this.tasks]
      .filter(([, { held, killed }]) => !killed && held && held.since < time)
      .map(([attempt]) => attempt);
  }

  resume(attempt: number): void {
    const task = this.tasks.get(attempt);
    task?.held?.resume();
    if (task) task.held = undefined;
  }

  drop(blocks: readonly BlockId[]): void {
    for (const block of blocks) this.premises.store.drop(this, block);
  }

  freeBroadcast(id: string): void {
    this.premises.freeBroadcast(id);
  }

  onEvicted(block: BlockId): void {
    this.driver.report({ kind: 'block-evicted', block });
  }

  close(): void {
    this.closed = true;
    for (const attempt of [...this.tasks.keys()]) this.kill(attempt);
    this.premises.store.dropAll(this);
  }

  private handBack(task: Task, stop: boolean): boolean {
    const place = this.waiting.indexOf(task);
    if (place >= 0) this.waiting.splice(place, 1);
    else if (this.premises.recall(task, stop)) this.share.change(-1, performance.now());
    else return false;
    this.end(task, undefined);
    queueMicrotask(() => this.premises.dispatch());
    return true;
  }

  private end(task: Task, report: ThreadReport | undefined): void {
    const { attempt } = task.task;
    this.tasks.delete(attempt);
    for (const connection of task.connections) connection.close();
    const outcome = report ? this.keepBlocks(report) : { kind: 'cancelled' as const };
    if (this.closed) this.premises.store.dropAll(this);
    else this.driver.report({ kind: 'task-ended', attempt, outcome });
  }

  private keepBlocks({ outcome, blocks }: ThreadReport): TaskOutcome {
    if (outcome.kind !== 'done' || blocks.length === 0) return outcome;
    const { store } = this.premises;
    try {
      const kept = blocks.filter((block) => store.put(this, block) && !('index' in block));
      // One of the task's blocks may have made room for another.
      return { ...outcome, cached: kept.map(({ id }) => id).filter((id) => store.read(this.name, id, 0, 0)) };
    } catch (error) {
      this.drop(blocks.map(({ id }) => id));
      return { kind: 'failed', error: packError(error) };
    }
  }

  private servicesFor(
    attempt: number,
    shuffles: readonly ShuffleLocations[],
    task: () => Task,
  ): TaskServices {
    const { driver } = this;
    const cursors = new Map<number, AsyncGenerator<Pieces, Pieces>>();
    const sources: BlockSources = {
      executor: driver.executor,
      local: (block, from, to) => this.premises.store.read(this.name, block, from, to),
      remote: (...request) => driver.remote!.blocks(...request),
    };
    const unlessKilled = <T>(start: () => Promise<T>): Promise<T> =>
      new Promise((resolve, reject) => {
        const { interruptions, killed } = task();
        if (killed) throw new Error('The task was cancelled.');
        interruptions.add(reject);
        void start()
          .then(resolve, reject)
          .finally(() => interruptions.delete(reject));
      });
    return {
      read: (cursor, read) =>
        unlessKilled(async () => {
          const batches = cursors.get(cursor) ?? gatherPieces(read, shuffles, sources, task().connections);
          cursors.set(cursor, batches);
          return (await batches.next()).value;
        }),
      broadcast: (id) => unlessKilled(() => driver.broadcast(id)),
      readFile: (...request) => unlessKilled(() => driver.remote!.readFile(attempt, ...request)),
      stream: (chunk) =>
        unlessKilled(
          () =>
            new Promise((resume) => {
              task().held = { since: performance.now(), resume };
              driver.report({ kind: 'task-streamed', attempt, chunk });
            }),
        ),
      warn: async (message) => driver.report({ kind: 'warning', message }),
      print: async (stream, text) => driver.report({ kind: 'printed', attempt, stream, text }),
    };
  }
}
