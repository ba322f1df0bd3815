/** Runs one task on the thread that calls it, with an executor's blocks, budget and scratch folder. */
import { dirname } from 'node:path';
import type { CacheLevel, Packet, Reservation, RoutedPacket, ShuffleRange, SpillFile } from '../contract.js';
import type { TaskOutcome, TaskSuccess } from '../scheduler/events.js';
import { Computation, type LoadedStage, type TaskHost } from '../task/compute.js';
import { packError } from '../task/travelling-error.js';
import { FetchFailure, readBlocks } from './block-reader.js';
import { CacheWriter, ShuffleWriter } from './block-writers.js';

import type { BlockRead, TaskServices, ThreadReport, ThreadTask, WrittenBlock } from './messages.js';
import { ResultSender } from './result-sender.js';
import { ScratchFile, spillInto } from './scratch-file.js';
import type { ThreadBroadcasts } from './thread-broadcasts.js';

export interface TaskSurroundings {
  readonly services: TaskServices;
  readonly reserve: () => Reservation;
  readonly broadcasts: ThreadBroadcasts;
  readonly isCancelled: () => boolean;
  readonly pause?: TaskHost['pause'];
}

export function runTask(
  stage: Promise<LoadedStage>,
  task: ThreadTask,
  around: TaskSurroundings,
): Promise<ThreadReport> {
  return new RunningTask(task, around).run(stage);
}

class RunningTask implements TaskHost {
  private readonly reservations: Reservation[] = [];
  private readonly files: ScratchFile[] = [];
  private readonly blocks: WrittenBlock[] = [];
  private readonly warned = new Set<string>();
  private cursors = 0;
  private ended = false;
  /** Kept here, since a function may wrap or swallow what is thrown through it. */
  private fetchFailure: FetchFailure | undefined;

  constructor(
    private readonly task: ThreadTask,
    private readonly around: TaskSurroundings,
  ) {}

  async run(loading: Promise<LoadedStage>): Promise<ThreadReport> {
    let computation: Computation | undefined;
    let outcome: TaskOutcome;
    try {
      const stage = await loading;
      const start = performance.now();
      computation = new Computation(stage, this.task.inputs, this);
      const { shuffle } = stage.description;
      const output = await (shuffle
        ? this.writeShuffle(computation.output(), shuffle)
        : this.send(computation.output()));
      const cached = this.blocks.filter((block) => !('index' in block)).map(({ id }) => id);
      outcome = {
        kind: 'done',
        notes: computation.notes,
        milliseconds: performance.now() - start,
        cached,
        ...output,
      };
    } catch (error) {
      outcome = { kind: 'failed', error: packError(error), inputFile: computation?.notes.inputFile };
    }
    if (this.fetchFailure) {
      outcome = { kind: 'fetch-failed', block: this.fetchFailure.block, reason: this.fetchFailure.message };
    }
    if (this.around.isCancelled()) outcome = { kind: 'cancelled' };

    this.ended = true;
    computation?.close();
    const blocks = outcome.kind === 'done' ? this.blocks : [];
    for (const file of this.files) if (!blocks.some(({ data }) => data === file.path)) file.remove();
    for (const reservation of this.reservations) reservation.resize(0);
    return { outcome, blocks };
  }

  checkCancelled(): void {
    if (this.ended || this.around.isCancelled()) throw new Error('The task was cancelled.');
  }

  pause(): Promise<void> | undefined {
    return this.around.pause?.();
  }

  broadcast(id: string): Promise<readonly Packet[]> {
    return this.around.broadcasts.packets(id, () => this.around.services.broadcast(id));
  }

  derived<T>(id: string, key: string, build: () => Promise<T>, dispose?: (value: T) => void): Promise<T> {
    return this.around.broadcasts.derived(id, key, build, dispose);
  }

  reserve(): Reservation {
    const reservation = this.around.reserve();
    this.reservations.push(reservation);
    return reservation;
  }

  get scratchFolder(): string {
    return dirname(this.task.filePrefix);
  }

  spillFile(): SpillFile {
    return spillInto(this.scratchFile());
  }

  warn(message: string): void {
    if (this.warned.has(message)) return;
    this.warned.add(message);
    this.around.services.warn(message).catch(() => undefined);
  }

  readShuffle(shuffle: number, range: ShuffleRange): AsyncIterable<Packet> {
    return this.read({ shuffle, range });
  }

  async *readCache(
    { id: set, level, partition: index }: { id: number; level: CacheLevel; partition: number },
    computed: AsyncIterable<Packet> | undefined,
  ): AsyncIterable<Packet> {
    const cached = this.task.cached.find((block) => block.set === set && block.index === index);
    if (cached) {
      yield* this.read({ cached });
      return;
    }
    const writer = new CacheWriter(level, this.scratchFile(), this.reserve());
    for await (const packet of computed!) {
      writer.add(packet);
      yield packet;
    }
    if (this.blocks.some(({ id }) => id.set === set && id.index === index)) return;
    const block = writer.finish({ set, index, attempt: this.task.attempt });
    if (block) this.blocks.push(block);
  }

  private scratchFile(): ScratchFile {
    const file = new ScratchFile(`${this.task.filePrefix}${this.files.length}`);
    this.files.push(file);
    return file;
  }

  private async *read(read: BlockRead): AsyncIterable<Packet> {
    const cursor = this.cursors++;
    try {
      yield* readBlocks(() => this.around.services.read(cursor, read));
    } catch (error) {
      if (error instanceof FetchFailure) this.fetchFailure ??= error;
      throw error;
    }
  }

  private async writeShuffle(
    packets: AsyncIterable<RoutedPacket>,
    shuffle: { id: number; reducers: number },
  ): Promise<Pick<TaskSuccess, 'map'>> {
    const writer = new ShuffleWriter(shuffle.reducers, this.scratchFile(), this.reserve());
    for await (const routed of packets) writer.add(routed);
    const { attempt, inputs } = this.task;
    const { block, summary } = writer.finish({ set: shuffle.id, index: inputs.partition, attempt });
    this.blocks.push(block);
    return { map: summary };
  }

  private async send(packets: AsyncIterable<Packet>): Promise<Pick<TaskSuccess, 'result'>> {
    const sender = new ResultSender((chunk) => this.around.services.stream(chunk));
    try {
      for await (const packet of packets) {
        if (this.fetchFailure) break;
        await sender.add(packet);
      }
      return { result: sender.finish() };
    } finally {
      sender.finish();
    }
  }
}
