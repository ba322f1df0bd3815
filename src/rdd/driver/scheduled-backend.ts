/** The backend of threads and of a cluster: it gives the scheduler a clock, executors and consumers. */
import { UsageError } from '../../errors.js';
import type { Backend, DriverServices, Job } from '../backend.js';
import type { EngineSettings, Packet, TaskOutput } from '../contract.js';
import type {
  BlockId,
  Command,
  Launch,
  ResultChunk,
  SchedulerEvent,
  TaskOutcome,
} from '../scheduler/events.js';
import { Scheduler } from '../scheduler/scheduler.js';
import { jobError } from './job-error.js';
import { ResultStream } from './result-stream.js';

const TICK_MS = 100;
const MOST_RESULT_BYTES = 64 << 20;

export const resultBytesFor = ({ memoryBytes = Infinity }: EngineSettings): number =>
  Math.min(memoryBytes / 8, MOST_RESULT_BYTES);

/** What a driver tells an executor. */
export interface ExecutorLink {
  launch(launch: Launch): void;
  kill(attempt: number): void;
  /** Lets the attempt send its next chunk. */
  resume(attempt: number): void;
  drop(blocks: readonly BlockId[]): void;
  freeBroadcast(id: string): void;
}

/** What an executor tells a driver. */
export type ExecutorReport =
  | { readonly kind: 'task-streamed'; readonly attempt: number; readonly chunk: ResultChunk }
  | { readonly kind: 'task-ended'; readonly attempt: number; readonly outcome: TaskOutcome }
  | { readonly kind: 'block-evicted'; readonly block: BlockId }
  | { readonly kind: 'warning'; readonly message: string }
  | ({ readonly kind: 'printed'; readonly attempt: number } & Pick<TaskOutput, 'stream' | 'text'>);

export interface ScheduledBackendOptions {
  readonly services: DriverServices;
  /** How many bytes of results a job may hold for its consumer. */
  readonly resultBytes: number;
  /** Sees each step of the scheduler, before its commands are carried out. */
  readonly observe?: (event: SchedulerEvent, commands: readonly Command[]) => void;
  readonly onClose: () => Promise<void>;
}

interface ActiveJob {
  readonly job: Job;
  readonly stream: ResultStream;
  /** The positions of the attempts that wait for the consumer. */
  readonly held: Map<number, number>;
  /** What the scheduler has been told of the consumer. */
  told: { head: number; congested: boolean };
  end?: { readonly error: unknown } | { readonly reducerBytes?: readonly number[] };
  wake?: () => void;
}

export class ScheduledBackend implements Backend {
  private readonly scheduler = new Scheduler();
  private readonly links = new Map<number, ExecutorLink>();
  private readonly jobs = new Map<number, ActiveJob>();
  private readonly launches = new Map<number, Launch>();
  private readonly events: SchedulerEvent[] = [];
  private lastExecutor = 0;
  private waiting = 0;
  private ticker: NodeJS.Timeout | undefined;

  constructor(private readonly options: ScheduledBackendOptions) {}

  /** `connect` is given the executor's number. */
  addExecutor(threads: number, connect: (executor: number) => ExecutorLink): void {
    const executor = ++this.lastExecutor;
    this.links.set(executor, connect(executor));
    this.send({ kind: 'executor-joined', executor, threads });
  }

  drainExecutor(executor: number): void {
    this.send({ kind: 'executor-draining', executor });
  }

  removeExecutor(executor: number, reason: string, blameless: boolean): void {
    this.links.delete(executor);
    for (const [attempt, launch] of this.launches) if (launch.executor === executor) this.forget(attempt);
    this.send({ kind: 'executor-lost', executor, reason, blameless });
  }

  /** The attempt, while it runs. */
  launchOf(attempt: number): Launch | undefined {
    return this.launches.get(attempt);
  }

  jobName(job: number): string | undefined {
    return this.jobs.get(job)?.job.name;
  }

  report(report: ExecutorReport): void {
    if (report.kind === 'warning') return this.options.services.warn(report.message);
    if (report.kind === 'printed') {
      const launch = this.launches.get(report.attempt);
      if (!launch) return;
      const { stream, text } = report;
      return this.options.services.print({
        stream,
        text,
        stage: launch.stage.name,
        partition: launch.inputs.partition,
      });
    }
    if (report.kind === 'task-ended') this.forget(report.attempt);
    this.send(report);
  }

  /** Fails the jobs that have not finished. */
  failJobs(error: Error): void {
    for (const active of this.jobs.values()) if (!active.end) this.fail(active, error);
  }

  async *run(job: Job): AsyncIterable<{ partition: number; packet: Packet }> {
    const { active, release } = this.submit(job);
    const { stream } = active;
    try {
      for (;;) {
        if (active.end && 'error' in active.end) throw active.end.error;
        const packet = stream.take();
        const { head } = stream;
        const ended = active.end !== undefined;
        const woken = packet || ended ? undefined : this.news(active);
        this.noteConsumer(active);
        if (packet) yield { partition: job.partitions?.[head] ?? head, packet };
        else if (ended) return;
        else await woken;
      }
    } finally {
      release();
    }
  }

  async materialize(job: Job): Promise<readonly number[]> {
    const { active, release } = this.submit(job);
    while (!active.end) await this.news(active);
    release();
    if ('error' in active.end) throw active.end.error;
    return active.end.reducerBytes!;
  }

  freeBlocks(set: number): void {
    this.send({ kind: 'free', set });
  }

  freeBroadcast(id: string): void {
    for (const link of this.links.values()) link.freeBroadcast(id);
  }

  close(): Promise<void> {
    this.failJobs(new UsageError('SESSION_CLOSED', 'The session was closed while a job ran.'));
    clearInterval(this.ticker);
    return this.options.onClose();
  }

  private submit(job: Job): { active: ActiveJob; release: () => void } {
    const stream = new ResultStream(this.options.resultBytes);
    const active: ActiveJob = { job, stream, held: new Map(), told: { head: 0, congested: false } };
    const abort = (): void => this.fail(active, job.signal!.reason);
    job.signal?.addEventListener('abort', abort);
    this.jobs.set(job.id, active);
    this.ticker ??= setInterval(() => this.tick(), TICK_MS).unref();
    this.send({ kind: 'submit', job: job.id, stage: job.stage, partitions: job.partitions });
    const release = (): void => {
      job.signal?.removeEventListener('abort', abort);
      this.jobs.delete(job.id);
      if (!active.end) this.send({ kind: 'cancel', job: job.id });
    };
    return { active, release };
  }

  /** The process stays alive while somebody waits here, and not for a job whose consumer has walked away. */
  private async news(active: ActiveJob): Promise<void> {
    if (this.waiting++ === 0) this.ticker?.ref();
    await new Promise<void>((wake) => (active.wake = wake));
    if (--this.waiting === 0) this.ticker?.unref();
  }

  private tick(): void {
    if (this.jobs.size > 0) return this.send({ kind: 'tick' });
    clearInterval(this.ticker);
    this.ticker = undefined;
  }

  private fail(active: ActiveJob, error: unknown): void {
    if (active.end && 'error' in active.end) return;
    active.end = { error };
    active.wake?.();
    this.send({ kind: 'cancel', job: active.job.id });
  }

  private forget(attempt: number): void {
    const launch = this.launches.get(attempt);
    if (launch) this.jobs.get(launch.job)?.held.delete(attempt);
    this.launches.delete(attempt);
  }

  private resume(attempt: number): void {
    const launch = this.launches.get(attempt);
    if (launch) this.links.get(launch.executor)?.resume(attempt);
  }

  private noteConsumer(active: ActiveJob): void {
    const { job, stream, held, told } = active;
    if (active.end) return;
    for (const [attempt, position] of held) {
      if (stream.isFull(position)) continue;
      held.delete(attempt);
      this.send({ kind: 'task-held', attempt, held: false });
      this.resume(attempt);
    }
    const { head, congested } = stream;
    if (head === told.head && congested === told.congested) return;
    active.told = { head, congested };
    this.send({ kind: 'consumed', job: job.id, head, congested });
  }

  /** Carrying out a command may cause another event, which waits for the commands before it. */
  private send(event: SchedulerEvent): void {
    if (this.events.push(event) > 1) return;
    try {
      for (const next of this.events) {
        const commands = this.scheduler.step(next, performance.now());
        this.options.observe?.(next, commands);
        for (const command of commands) this.carryOut(command);
      }
    } finally {
      this.events.length = 0;
    }
  }

  private carryOut(command: Command): void {
    if (command.kind === 'kill') return this.links.get(command.executor)?.kill(command.attempt);
    if (command.kind === 'drop') return this.links.get(command.executor)?.drop(command.blocks);
    if (command.kind === 'launch') {
      this.launches.set(command.attempt, command);
      return this.links.get(command.executor)?.launch(command);
    }
    const active = this.jobs.get(command.job);
    if (!active || active.end) return;
    try {
      this.inform(active, command);
    } catch (error) {
      this.fail(active, error);
    }
  }

  /** Throws whatever should fail the job, the errors of its callbacks included. */
  private inform(active: ActiveJob, command: Exclude<Command, { executor: number }>): void {
    const { job, stream } = active;
    switch (command.kind) {
      case 'stage-started':
        return;
      case 'task-counted':
        return job.onTaskDone(command.notes);
      case 'progress':
        return job.onProgress(command.tasksDone, command.tasks);
      case 'job-failed':
        throw jobError(command.failure);
      case 'job-done':
        active.end = { reducerBytes: command.reducerBytes };
        return active.wake?.();
      case 'deliver': {
        const { position, attempt, chunk, last } = command;
        if (!stream.push(position, attempt, chunk, last)) {
          const partition = job.partitions?.[position] ?? position;
          throw jobError({ kind: 'changed-output', stage: job.stage.name, partition });
        }
        if (!last && stream.isFull(position)) {
          active.held.set(attempt, position);
          this.send({ kind: 'task-held', attempt, held: true });
        } else if (!last) {
          this.resume(attempt);
        }
        this.noteConsumer(active);
        if (position === stream.head) active.wake?.();
      }
    }
  }
}
