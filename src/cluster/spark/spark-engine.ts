/** The engine of a session on Spark, which schedules the tasks, moves the shuffles, keeps the caches and retries. */
import { JobError, messageOf, PointframeError, UsageError } from '../../errors.js';
import {
  type Backend,
  type DriverServices,
  type Engine,
  type EngineSettings,
  type Job,
  LineageEngine,
  type Packet,
  resultBytesFor,
} from '../../rdd/index.js';
import { jobError } from '../../rdd/single-task.js';
import { deserialize } from '../net/values.js';
import { SparkApplication, type SparkConf } from './application.js';
import type { FromSpark, SparkFailure, StageOutput } from './messages.js';
import type { TaskReport } from './records.js';
import { SparkJob } from './spark-job.js';
import { type KnownStage, StageGraph } from './stage-graph.js';

/** Executors take about this long to start even where there is room for them. */
const QUIET_WAIT_SECONDS = 30;

/** For errors whose likely cause on Spark is that an executor's host differs from the script's. */
const ADVICE = new Map([
  ['NOT_FOUND', 'On Spark, every executor must see the input at the same path, or on S3 or HTTP.'],
  ['FILE_CHANGED', "On Spark, an executor's copy of a file must have the same size and modification time."],
  ['PACKAGE_MISSING', 'On Spark, name the node_modules folder that has it in spark.executorEnv.NODE_PATH.'],
]);

export interface SparkSettings extends Omit<EngineSettings, 'threads'> {
  /** Any address that `spark-submit --master` takes. */
  readonly master: string;
  readonly sparkConf?: SparkConf;
  /** How long a job waits while there is no executor. By default, for as long as Spark does. */
  readonly waitSeconds?: number;
}

export async function createSparkEngine(settings: SparkSettings): Promise<Engine> {
  let backend!: SparkBackend;
  const engine = new LineageEngine(settings, (services) => (backend = new SparkBackend(settings, services)));
  await backend.spark.start(settings.master, settings.sparkConf ?? {}, engine.taskMemoryBytes);
  return engine;
}

class SparkBackend implements Backend {
  readonly spark: SparkApplication;
  private readonly graph: StageGraph;
  private readonly jobs = new Map<number, SparkJob>();
  private waiting = 0;
  /** Spark says once a second whether it has executors. */
  private secondsWithoutExecutors = 0;
  private stopped: Error | undefined;

  constructor(
    private readonly settings: SparkSettings,
    private readonly services: DriverServices,
  ) {
    this.spark = new SparkApplication({
      onMessage: (message, blobs) => this.receive(message, blobs),
      onStop: (error) => this.failJobs((this.stopped ??= error)),
    });
    this.graph = new StageGraph(this.spark, services);
  }

  async *run(job: Job): AsyncIterable<{ partition: number; packet: Packet }> {
    const tasks = job.partitions?.length ?? job.stage.partitions;
    if (tasks === 0) return;
    const resultBytes = resultBytesFor(this.settings);
    const inlineBytes = Math.floor(resultBytes / Math.max(tasks, 4));
    const { running, release } = this.submit(job, { level: 'memory-and-disk', inlineBytes });
    try {
      yield* running.packets(resultBytes / 2);
    } finally {
      release();
      this.graph.free(job.stage.id);
    }
  }

  async materialize(job: Job): Promise<readonly number[]> {
    const { partitions, reducers = 0 } = job.stage;
    if (partitions === 0 || reducers === 0) return new Array<number>(reducers).fill(0);
    const { running, release } = this.submit(job, { reducers });
    await running.ended().finally(release);
    return running.last.reducerBytes!;
  }

  freeBlocks(id: number): void {
    this.graph.free(id);
  }

  freeBroadcast(id: string): void {
    this.graph.freeBroadcast(id);
  }

  close(): Promise<void> {
    this.failJobs(
      (this.stopped = new UsageError('SESSION_CLOSED', 'The session was closed while a job ran.')),
    );
    return this.spark.close();
  }

  private submit(job: Job, output: StageOutput): { running: SparkJob; release: () => void } {
    if (this.stopped) throw this.stopped;
    const { graph, spark } = this;
    const last = graph.define(job.stage, output, job.partitions);
    // The process stays alive while somebody waits, and not for a job whose consumer has walked away.
    const running = new SparkJob(job, last, graph.unfinished(last), spark, (change) => {
      this.waiting += change;
      if (!this.stopped) spark.hold(this.waiting > 0);
    });
    const abort = (): void => running.fail(job.signal!.reason);
    job.signal?.addEventListener('abort', abort);
    this.jobs.set(job.id, running);
    running.start();
    const release = (): void => {
      job.signal?.removeEventListener('abort', abort);
      this.jobs.delete(job.id);
      spark.send({ kind: 'cancel', job: job.id });
    };
    return { running, release };
  }

  private failJobs(error: Error): void {
    for (const running of this.jobs.values()) running.fail(error);
  }

  private receive(message: FromSpark, blobs: Uint8Array[]): void {
    switch (message.kind) {
      case 'ready':
        return;
      case 'executors':
        return this.noteExecutors(message.some);
      case 'task':
        return this.noteTask(message, blobs);
      case 'fetched':
        return this.jobs.get(message.job)?.noteFetched(blobs);
      case 'done':
        return this.jobs.get(message.job)?.finish();
      case 'failed':
        return this.jobs.get(message.job)?.fail(this.errorOf(message.failure));
    }
  }

  private noteTask(message: Extract<FromSpark, { kind: 'task' }>, [packed, ...records]: Uint8Array[]): void {
    const { position, whole } = message;
    const stage = this.graph.get(message.stage);
    if (!stage) return;
    const report = this.show(packed, stage, position);
    const success = stage.noteSuccess(position, report.map);
    if (success === 'first') {
      const waiting = [...this.jobs.values()].filter((running) => running.waitsFor(stage));
      for (const running of waiting) running.noteTask(stage, position, report, whole ? records : undefined);
      if (waiting.length === 0 && stage.reducerBytes) this.noteLateMap(report);
    } else if (success === 'changed') {
      const error = jobError({ kind: 'changed-output', stage: stage.name, partition: position });
      this.graph.discard(stage.id);
      for (const running of this.jobs.values()) if (!this.graph.get(running.last.id)) running.fail(error);
    }
  }

  /** Spark keeps the output of a map that ends before it hears of a cancellation, and will not run that map again. */
  private noteLateMap({ notes }: TaskReport): void {
    try {
      this.services.accumulate(notes);
    } catch (error) {
      this.services.warn(`An accumulator lost an update of a cancelled job: ${messageOf(error)}`);
    }
  }

  /** Passes on what a task printed and warned of. */
  private show(packed: Uint8Array, stage: KnownStage, position: number): TaskReport {
    const report = deserialize(packed) as TaskReport;
    const partition = stage.partitionAt(position);
    for (const output of report.printed) this.services.print({ ...output, stage: stage.name, partition });
    for (const warning of report.warnings) this.services.warn(warning);
    return report;
  }

  private errorOf(failure: SparkFailure): Error {
    const { message } = failure;
    if ('code' in failure) return new JobError(failure.code, message);
    const { position, attempts } = failure;
    const stage = this.graph.get(failure.stage);
    if (!stage) return new JobError('TASK_FAILED', message);
    const report = failure.report
      ? this.show(Buffer.from(failure.report, 'base64'), stage, position)
      : undefined;
    const error = jobError({
      kind: 'task',
      stage: stage.name,
      partition: stage.partitionAt(position),
      attempts,
      error: report?.error ?? { ours: false, name: 'Error', message, properties: {} },
      inputFile: report?.notes.inputFile,
    });
    if (error instanceof PointframeError && ADVICE.has(error.code)) {
      const advised = `${error.message} ${ADVICE.get(error.code)}`;
      // Of an error that nobody catches, Node prints the stack.
      error.stack = error.stack?.replace(error.message, () => advised);
      error.message = advised;
    }
    return error;
  }

  private noteExecutors(some: boolean): void {
    const { master, waitSeconds = Infinity } = this.settings;
    const seconds = (this.secondsWithoutExecutors =
      some || !this.waiting ? 0 : this.secondsWithoutExecutors + 1);
    const advice = 'Check that it has workers with room for spark.executor.memory and spark.executor.cores.';
    if (seconds > waitSeconds) {
      const message = `Spark at ${master} gave no executor in ${waitSeconds} s. ${advice}`;
      this.failJobs(new JobError('NO_WORKERS', message, { master, waitSeconds }));
    } else if (seconds === QUIET_WAIT_SECONDS) {
      this.services.warn(`Waiting for Spark at ${master} to give an executor. ${advice}`);
    }
  }
}
