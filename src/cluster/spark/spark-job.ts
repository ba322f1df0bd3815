/**
 * A job on Spark, until its consumer has all results. Small results come with their tasks' reports. Larger ones wait
 * in Spark's storage, and are fetched in order, a bounded amount ahead of the consumer.
 */
import type { Job, Packet } from '../../rdd/index.js';
import type { SparkApplication } from './application.js';
import { packetsOf, tagOf, type TaskReport } from './records.js';
import type { KnownStage } from './stage-graph.js';

export class SparkJob {
  /** How it ended on Spark. */
  end: { readonly error?: unknown } | undefined;
  private readonly tasks: number;
  private tasksDone = 0;
  /** By position: the records, or how many bytes there are to fetch. */
  private readonly results = new Map<number, Uint8Array[] | number>();
  private fetching: number[] | undefined;
  /** Results before this position have been fetched, or needed no fetching. */
  private looked = 0;
  /** The first position of the last fetch. The next begins when the consumer is there. */
  private fetchAgainAt = 0;
  private wake: (() => void) | undefined;

  constructor(
    readonly job: Job,
    readonly last: KnownStage,
    private readonly stages: ReadonlySet<KnownStage>,
    private readonly spark: SparkApplication,
    private readonly onWait: (change: 1 | -1) => void,
  ) {
    this.tasks = [...stages].reduce((sum, { missing }) => sum + missing, 0);
  }

  start(): void {
    const { job, last } = this;
    job.onProgress(0, this.tasks);
    if (last.missing === 0) return this.finish();
    const shuffles = last.reducerBytes !== undefined;
    this.spark.send({ kind: 'run', job: job.id, name: job.name, stage: last.id, shuffles });
  }

  waitsFor(stage: KnownStage): boolean {
    return !this.end && this.stages.has(stage);
  }

  /** Call once for each task of each stage that it waits for, whichever job the task ran for. */
  noteTask(stage: KnownStage, position: number, report: TaskReport, records: Uint8Array[] | undefined): void {
    try {
      this.job.onTaskDone(report.notes);
      this.job.onProgress(++this.tasksDone, this.tasks);
    } catch (error) {
      return this.fail(error);
    }
    if (stage !== this.last || stage.reducerBytes) return;
    this.results.set(position, records ?? report.resultBytes!);
    this.wake?.();
  }

  noteFetched(records: readonly Uint8Array[]): void {
    const byPartition = new Map(this.fetching!.map((at) => [this.last.partitionAt(at), [] as Uint8Array[]]));
    for (const record of records) {
      const { partition, sequence } = tagOf(record);
      byPartition.get(partition)![sequence] = record;
    }
    for (const at of this.fetching!) this.results.set(at, byPartition.get(this.last.partitionAt(at))!);
    this.fetching = undefined;
    this.wake?.();
  }

  finish(): void {
    if (this.last.missing > 0)
      return this.fail(new Error(`Spark lost the reports of ${this.last.missing} tasks.`));
    this.end ??= {};
    this.wake?.();
  }

  fail(error: unknown): void {
    if (this.end && 'error' in this.end) return;
    this.end = { error };
    this.spark.send({ kind: 'cancel', job: this.job.id });
    this.wake?.();
  }

  async ended(): Promise<void> {
    await this.until(() => this.end !== undefined);
  }

  async *packets(fetchBytes: number): AsyncIterable<{ partition: number; packet: Packet }> {
    const { results, last } = this;
    for (let position = 0; position < last.tasks; position++) {
      await this.until(() => {
        this.fetchFrom(position, fetchBytes);
        return Array.isArray(results.get(position));
      });
      const records = results.get(position) as Uint8Array[];
      results.delete(position);
      for (const packet of records.flatMap(packetsOf)) {
        this.throwIfFailed();
        yield { partition: last.partitionAt(position), packet };
      }
    }
    await this.ended();
  }

  /** Fetches the finished results that follow `head`, if few that have been fetched are left. */
  private fetchFrom(head: number, bytes: number): void {
    if (this.fetching || head < this.fetchAgainAt) return;
    const { job, last, results } = this;
    const positions: number[] = [];
    let position = Math.max(head, this.looked);
    for (let result; (result = results.get(position)) !== undefined && bytes > 0; position++) {
      if (typeof result !== 'number') continue;
      positions.push(position);
      bytes -= result;
    }
    this.looked = position;
    if (positions.length === 0) return;
    [this.fetching, this.fetchAgainAt] = [positions, positions[0]];
    this.spark.send({ kind: 'fetch', job: job.id, name: `${job.name} (results)`, stage: last.id, positions });
  }

  private throwIfFailed(): void {
    if (this.end && 'error' in this.end) throw this.end.error;
  }

  private async until(ready: () => boolean): Promise<void> {
    for (this.throwIfFailed(); !ready(); this.throwIfFailed()) {
      this.onWait(1);
      await new Promise<void>((wake) => (this.wake = wake));
      this.onWait(-1);
    }
  }
}
