/**
 * A thread is a piscina pool of one. A larger pool would choose the thread itself, and the executor must know
 * which thread holds a description, which task a crash belongs to, and where a waiting task can be taken from.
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
  /** The other end, until the first task takes it along. */
  farPort: MessagePort | undefined;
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
  readonly capacity = 2;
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
    const { descriptions, farPort: port } = thread;
    const cell = this.postings.at(0)?.cell === 0 ? 1 : 0;
    const ticket = (this.lastTicket = (this.lastTicket % 2 ** 30) + 1);
    this.setPostings([...this.postings, { task, cell, ticket }]);
    Atomics.store(thread.data.cells, cell, ticket);

    const { id } = task.description;
    const description = descriptions.delete(id) ? id : task.description;
    const [forget] = descriptions.add(id).size > DESCRIPTIONS_KEPT ? descriptions : [];
    descriptions.delete(forget);
    thread.farPort = undefined;
    const posted: PostedTask = { task: task.task, cell, ticket, description, forget };
    thread.pool.run({ ...posted, port }, { transferList: (port ? [port] : []) as never }).then(
      (report?: ThreadReport) => {
        this.hearAll(thread);
        if (report) this.hear(thread, { ticket, report });
      },
      (error: unknown) => void this.replace(thread, error),
    );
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
    posting.deadline ??= setTimeout(
      () => void this.replace(thread, 'it was cancelled'),
      CANCEL_GRACE_MS,
    ).unref();
  }

  freeBroadcast(id: string): void {
    if (this.thread && !this.thread.farPort)
      this.thread.port.postMessage({ freeBroadcast: id } satisfies ToThread);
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
      cells: sharedCounters(2),
      preload: this.preload,
    };
    const pool = new piscina.Piscina({
      filename: new URL('./thread.js', import.meta.url).href,
      minThreads: 1,
      maxThreads: 1,
      // The lane limits its tasks itself; those that it has taken back still count for piscina.
      concurrentTasksPerWorker: 2 ** 20,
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
      farPort,
      data,
      descriptions: new Set(),
      hasWorked: false,
    };
    port.on('message', (message: FromThread) => this.hear(thread, message)).unref();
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

  /** A task's calls come on another port than piscina's answer, and must be heard before it. */
  private hearAll(thread: Thread): void {
    for (let next; (next = receiveMessageOnPort(thread.port));) this.hear(thread, next.message as FromThread);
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
    this.hearAll(thread);
    const { cells, used, usedHere } = thread.data;
    const { postings } = this;
    const begun = postings.filter(({ cell, ticket }) => Atomics.exchange(cells, cell, 0) !== ticket);
    // If nothing had begun, the thread could not start or the last task could not be sent, and never will.
    const unsendable = (error as Error | undefined)?.name === 'DataCloneError';
    const culprit = unsendable
      ? postings.at(-1)
      : (begun.at(-1) ?? (thread.hasWorked ? undefined : postings.at(0)));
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
