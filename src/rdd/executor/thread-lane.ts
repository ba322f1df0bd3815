/**
 * A thread is a piscina pool of one. A larger pool would choose the thread itself, and the executor must know
 * which thread holds a description, which task a crash belongs to, and where a waiting task can be taken from.
 * Tasks share one port with their calls and reports. That keeps them in order, costs less than `pool.run`,
 * and lets the process exit under a task whose consumer has walked away.
 */
import { readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { messageOf } from '../../errors.js';
import { packError } from '../task/travelling-error.js';
import type { Lane, LaneTask } from './lane.js';
import { type MemoryBudget, sharedCounters } from './memory.js';
import type { Pieces, PostedTask, ServiceCall, ThreadReport } from './messages.js';
import type { FromThread, ThreadData, ToThread } from './thread.js';
import { transferList } from './transfer.js';

/** The scheduler queues this many only if they are short. A thread then runs several for each time it is woken. */
const CAPACITY = 8;
const DESCRIPTIONS_KEPT = 8;
/** How long a cancelled task may take to notice, before its thread is ended. */
const CANCEL_GRACE_MS = 2000;

interface Posting {
  readonly task: LaneTask;
  readonly cell: number;
  readonly ticket: number;
  deadline?: NodeJS.Timeout;
}

interface Thread {
  readonly pool: Piscina;
  readonly id: number;
  readonly port: MessagePort;
  readonly data: ThreadData;
  /** The ids of the descriptions that it holds, the longest unused first. */
  readonly descriptions: Set<string>;
  hasWorked: boolean;
}

function removeFiles(prefix: string): void {
  try {
    const names = readdirSync(dirname(prefix)).filter((name) => name.startsWith(basename(prefix)));
    for (const name of names) rmSync(join(dirname(prefix), name), { force: true });
  } catch {
    // No task has written anything yet.
  }
}

function crashReport(error: unknown): ThreadReport {
  const outOfMemory = (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_WORKER_OUT_OF_MEMORY';
  const message = outOfMemory ? 'its thread ran out of memory' : `its thread stopped: ${messageOf(error)}`;
  return { outcome: { kind: 'failed', error: { ...packError(error), ours: false, message } }, blocks: [] };
}

export class ThreadLane implements Lane {
  readonly capacity = CAPACITY;
  tasks: LaneTask[] = [];
  private postings: Posting[] = [];
  private thread: Thread | undefined;
  private lastTicket = 0;

  constructor(
    private readonly budget: MemoryBudget,
    private readonly overdrawn: Int32Array,
    private readonly preload: readonly string[] = [],
  ) {
    this.thread = this.start();
  }

  post(task: LaneTask): void {
    const thread = (this.thread ??= this.start());
    const { descriptions, port } = thread;
    let cell = 0;
    while (this.postings.some((posting) => posting.cell === cell)) cell++;
    const ticket = (this.lastTicket = (this.lastTicket % 2 ** 30) + 1);
    Atomics.store(thread.data.cells, cell, ticket);

    const { id } = task.description;
    const known = descriptions.has(id);
    const [forget] = !known && descriptions.size === DESCRIPTIONS_KEPT ? descriptions : [];
    const posted: PostedTask = {
      task: task.task,
      cell,
      ticket,
      description: known ? id : task.description,
      forget,
    };
    try {
      port.postMessage(posted);
    } catch (error) {
      // Something in the task cannot be cloned.
      return queueMicrotask(() =>
        task.onEnd({ outcome: { kind: 'failed', error: packError(error) }, blocks: [] }),
      );
    }
    descriptions.delete(known ? id : forget);
    descriptions.add(id);
    this.setPostings([...this.postings, { task, cell, ticket }]);
  }

  takeBack(task: LaneTask): boolean {
    const posting = this.postings.find((candidate) => candidate.task === task);
    if (!posting) return false;
    const { cell, ticket } = posting;
    if (Atomics.compareExchange(this.thread!.data.cells, cell, ticket, 0) !== ticket) return false;
    this.setPostings(this.postings.filter((other) => other !== posting));
    return true;
  }

  cancel(task: LaneTask): void {
    const { thread } = this;
    const posting = this.postings.find((candidate) => candidate.task === task);
    if (!thread || !posting) return;
    Atomics.store(thread.data.cells, posting.cell, 0);
    posting.deadline ??= setTimeout(() => void this.replace(thread, 'it was cancelled'), CANCEL_GRACE_MS);
  }

  freeBroadcast(id: string): void {
    this.thread?.port.postMessage({ freeBroadcast: id } satisfies ToThread);
  }

  async close(): Promise<void> {
    const { thread } = this;
    this.thread = undefined;
    for (const { deadline } of this.postings) clearTimeout(deadline);
    this.setPostings([]);
    thread?.port.close();
    await thread?.pool.destroy();
  }

  private start(): Thread {
    const piscina = createRequire(import.meta.url)('piscina') as typeof import('piscina');
    const { bytes: memoryBytes, used } = this.budget;
    const data: ThreadData = {
      memoryBytes,
      used,
      overdrawn: this.overdrawn,
      usedHere: sharedCounters(1),
      cells: sharedCounters(CAPACITY),
      preload: this.preload,
    };
    const pool = new piscina.Piscina({
      filename: new URL('./thread-entry.cjs', import.meta.url).href,
      minThreads: 1,
      maxThreads: 1,
      atomics: 'disabled',
      recordTiming: false,
      // The driver's loaders and `--input-type` would slow or break the thread.
      execArgv: [],
      workerData: data,
    });
    const { port1: port, port2: farPort } = new MessageChannel();
    const thread: Thread = {
      pool,
      id: pool.threads[0].threadId,
      port,
      data,
      descriptions: new Set(),
      hasWorked: false,
    };
    port.on('message', (message: FromThread) => this.hear(thread, message)).unref();
    pool
      .run(farPort, { transferList: [farPort] as never })
      .catch((error: unknown) => this.replace(thread, error));
    pool.on('error', (error) => void this.replace(thread, error));
    pool.threads[0].once('exit', (code) => void this.replace(thread, `it exited with code ${code}`));
    return thread;
  }

  private setPostings(postings: Posting[]): void {
    this.postings = postings;
    this.tasks = postings.map(({ task }) => task);
  }

  private async serve({ port }: Thread, { call, ticket, name, args }: ServiceCall): Promise<void> {
    try {
      const services = this.postings.find((posting) => posting.ticket === ticket)?.task.services;
      if (!services) throw new Error('The task has ended.');
      const value = await (services[name] as (...args: unknown[]) => Promise<unknown>)(...args);
      const arrays = name === 'read' ? (value as Pieces).pieces.map(({ data }) => data) : [value];
      port.postMessage({ call, value } satisfies ToThread, transferList(arrays));
    } catch (error) {
      port.postMessage({ call, error: packError(error) } satisfies ToThread);
    }
  }

  private hear(thread: Thread, message: FromThread): void {
    if (!('report' in message)) return void this.serve(thread, message);
    const posting = this.postings.find(({ ticket }) => ticket === message.ticket);
    if (!posting) return;
    thread.hasWorked = true;
    clearTimeout(posting.deadline);
    this.setPostings(this.postings.filter((other) => other !== posting));
    posting.task.onEnd(message.report);
  }

  /** Ends a thread that has crashed or will not stop. Only the task that it was running fails. */
  private async replace(thread: Thread, error: unknown): Promise<void> {
    if (thread !== this.thread) return;
    for (let next; (next = receiveMessageOnPort(thread.port));) this.hear(thread, next.message as FromThread);
    const { cells, used, usedHere } = thread.data;
    const { postings } = this;
    const begun = postings.filter(({ cell, ticket }) => Atomics.exchange(cells, cell, 0) !== ticket);
    // A thread that stops before its first task has begun will never do better.
    const culprit = begun.at(-1) ?? (thread.hasWorked ? undefined : postings.at(0));
    await this.close();
    Atomics.sub(used, 0, usedHere[0]);
    Atomics.compareExchange(this.overdrawn, 0, thread.id, 0);
    for (const posting of postings) {
      const { task } = posting;
      removeFiles(task.task.filePrefix);
      if (posting === culprit) task.onEnd(crashReport(error));
      else task.onEnd(begun.includes(posting) ? { outcome: { kind: 'cancelled' }, blocks: [] } : undefined);
    }
  }
}
