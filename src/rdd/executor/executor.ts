/** Runs drivers' tasks on a fixed number of threads, and keeps their blocks. Its own thread runs no task. */

import { availableParallelism, totalmem } from 'node:os';

import { UsageError } from '../../errors.js';
import type { EngineSettings } from '../contract.js';

import { BlockStore } from './block-store.js';
import { InlineLane } from './inline-lane.js';
import type { Lane, LaneTask } from './lane.js';
import { MemoryBudget, sharedCounters } from './memory.js';
import { nameScratchFolder, removeScratchFolder } from './scratch-folder.js';
import { type DriverContact, Tenant } from './tenant.js';
import { ThreadLane } from './thread-lane.js';

/** How long a task may wait behind another driver's, and keep another driver's waiting while its own consumer idles. */
const QUEUED_MS = 1000;
const HELD_MS = 2000;

/** Half of the machine's memory, or of its container's. */
function defaultMemoryBytes(): number {
  return Math.floor(Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2);
}

export class Executor {
  /** How many tasks run at once. */
  readonly threads: number;
  readonly budget: MemoryBudget;
  readonly store: BlockStore;
  /** Made when it is first written to. */
  readonly folder = nameScratchFolder();
  private readonly lanes: readonly Lane[];
  private readonly tenants = new Set<Tenant>();
  private lastTenant = 0;
  private closed = false;

  constructor(settings: Pick<EngineSettings, 'threads' | 'memoryBytes' | 'preload'>) {
    const { threads = availableParallelism(), memoryBytes = defaultMemoryBytes() } = settings;
    if (!Number.isInteger(threads) || threads < 0) {
      throw new UsageError(
        'BAD_OPTION',
        `The number of threads must be a whole number, 0 or more, not ${threads}.`,
      );
    }
    this.threads = Math.max(threads, 1);
    this.budget = new MemoryBudget(memoryBytes, sharedCounters(1));
    const overdrawn = sharedCounters(1);
    this.lanes =
      threads === 0
        ? [new InlineLane(this.budget)]
        : Array.from({ length: threads }, () => new ThreadLane(this.budget, overdrawn, settings.preload));
    this.store = new BlockStore(this.budget, this.folder);
  }

  /** How many tasks are in its threads. */
  get running(): number {
    return this.lanes.filter(({ tasks }) => tasks.length > 0).length;
  }

  admit(driver: DriverContact): Tenant {
    const tenant = new Tenant(`${++this.lastTenant}`, this, driver);
    this.tenants.add(tenant);
    return tenant;
  }

  dismiss(tenant: Tenant): void {
    this.tenants.delete(tenant);
    tenant.close();
  }

  /** Takes a task out of the thread where it waits, and returns true; or else tells it to stop, if `stop`. */
  recall(task: LaneTask, stop: boolean): boolean {
    const lane = this.lanes.find(({ tasks }) => tasks.includes(task));
    if (lane?.takeBack(task)) return true;
    if (stop) lane?.cancel(task);
    return false;
  }

  freeBroadcast(id: string): void {
    for (const lane of this.lanes) lane.freeBroadcast(id);
  }

  /** Gives every thread a task, and then others to go on with. */
  dispatch(): void {
    if (this.closed) return;
    for (const lane of this.lanes) {
      const task = lane.tasks.length === 0 && (this.steal() ?? this.nextTask());
      if (task) lane.post(task);
    }
    // With several drivers, who is next is decided only when a thread is free.
    if ([...this.tenants].filter((tenant) => tenant.busy).length > 1) return;
    for (;;) {
      const lane = this.lanes.reduce((a, b) => (b.tasks.length < a.tasks.length ? b : a));
      const task = lane.tasks.length < lane.capacity && this.nextTask();
      if (!task) return;
      lane.post(task);
    }
  }

  /** Keeps drivers from holding each other up. Call it every so often where there may be several. */
  rebalance(): void {
    const now = performance.now();
    const busy = [...this.tenants].filter((tenant) => tenant.busy);
    const held = busy.flatMap((tenant) =>
      tenant.heldSince(now - HELD_MS).map((attempt) => ({ tenant, attempt })),
    );
    const last = held.at(-1);
    if (
      last &&
      held.length >= this.threads &&
      busy.some((tenant) => tenant !== last.tenant && tenant.hasWaiting)
    ) {
      last.tenant.kill(last.attempt);
    } else if (busy.length > 1) {
      // Drivers do not see each other's tasks, so another executor may be idle.
      for (const tenant of busy) tenant.handBackWaiting(now - QUEUED_MS);
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const tenant of this.tenants) this.dismiss(tenant);
    await Promise.all(this.lanes.map((lane) => lane.close()));
    removeScratchFolder(this.folder);
  }

  /** The oldest task that waits behind another. */
  private steal(): LaneTask | undefined {
    const loaded = this.lanes.filter(({ tasks }) => tasks.length > 1);
    for (const lane of loaded.sort((a, b) => a.tasks[1].task.attempt - b.tasks[1].task.attempt)) {
      const [, task] = lane.tasks;
      if (lane.takeBack(task)) return task;
    }
    return undefined;
  }

  /** From the driver that has had the least of the threads' time. */
  private nextTask(): LaneTask | undefined {
    const now = performance.now();
    let next: Tenant | undefined;
    for (const tenant of this.tenants) {
      if (tenant.hasWaiting && (!next || tenant.share.comesBefore(next.share, now))) next = tenant;
    }
    return next?.takeWaiting();
  }
}
