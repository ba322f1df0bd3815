/**
 * The engine as upper floors see it: lazy datasets with lineage, and the context of a running task.
 *
 * A dataset's partition is a stream of items of any kind: batches for a DataFrame, arrays of values for
 * a user's RDD. Only packets, which are bytes, leave a task, so whoever builds a shuffle, a cache or a
 * job encodes first.
 */
import type { FunctionRef, PlainData } from '../plain-data.js';
import type { FileEntry } from '../storage/index.js';

/** What a `FunctionRef` in a lineage names. Items are borrowed until the next pull, unless they are packets. */
export type PartitionFunction<Params, In, Out> = (
  params: Params,
  inputs: readonly AsyncIterable<In>[],
  task: TaskContext,
) => AsyncIterable<Out>;

/** Bytes that the producer gives away: it neither reads nor changes them afterwards. Consumers only read them. */
export type Packet = Uint8Array;

/** The item of a dataset that is about to be shuffled. */
export interface RoutedPacket {
  readonly reducer: number;
  readonly packet: Packet;
}

/** An immutable description. `Item` is known to the type checker only. */
export interface Dataset<Item> {
  readonly partitions: number;
  /** Never present. */
  readonly item?: Item;
}

/** A wide dependency. Its blocks are freed once nothing refers to it, or when it has long lain unread. */
export interface Shuffle {
  readonly maps: number;
  readonly reducers: number;
}

/** The reducers `from .. to` of a shuffle; with `maps`, only what the map tasks `maps[0] .. maps[1]` wrote. */
export interface ShuffleRange {
  readonly from: number;
  readonly to: number;
  readonly maps?: readonly [number, number];
}

/** Packets that every task can read. Freed by `destroy`, or once nothing refers to it. */
export interface BroadcastPackets {
  /** What goes into a function's parameters. */
  readonly id: string;
  destroy(): void;
}

/** Where a cache keeps a partition. One that `memory` has no room for is computed again when it is read. */
export type CacheLevel = 'memory' | 'disk' | 'memory-and-disk';

/** The driver's end of `TaskContext.accumulate`. It hears of updates for as long as something refers to it. */
export interface AccumulatorChannel {
  /** What goes into a function's parameters. */
  readonly id: string;
}

export interface Step {
  /** For `toDebugString`, progress and the status page. */
  readonly name: string;
  readonly fn: FunctionRef;
  /** The broadcasts that `fn` reads. */
  readonly broadcasts?: readonly BroadcastPackets[];
  /**
   * A worker may read through the driver every `FileEntry` that it finds in its task's splits and
   * parameters. This names any others that `fn` opens.
   */
  readonly files?: readonly FileEntry[];
}

export interface JobOptions {
  readonly name?: string;
  readonly signal?: AbortSignal;
  /** Which partitions to compute, in this order. By default, all. */
  readonly partitions?: readonly number[];
  /** Receives, once for each partition of each stage that the job runs, the sums that its task added to `counters`. */
  readonly onCounters?: (counters: ReadonlyMap<string, number>) => void;
  readonly onProgress?: (tasksDone: number, tasks: number) => void;
}

/** The driver's handle on a backend. */
export interface Engine {
  /** The memory that one task may plan with. It follows from the settings alone. */
  readonly taskMemoryBytes: number;

  /** A partition for each split. The function's only input yields that one split. */
  source<Out>(splits: readonly PlainData[], step: Step): Dataset<Out>;
  /** A narrow dependency: partition i reads partition i of each parent, as its `inputs`. */
  transform<Out>(parents: readonly Dataset<unknown>[], step: Step): Dataset<Out>;
  /** The partitions of all parents, in order. */
  union<Item>(parents: readonly Dataset<Item>[]): Dataset<Item>;
  /** Partition i reads the parent's partitions `groups[i]`, one after the other. */
  regroup<Item>(parent: Dataset<Item>, groups: readonly (readonly number[])[]): Dataset<Item>;
  /** The same packets, kept in the executors once computed, until `uncache`. By default, in memory and on disk. */
  cache(parent: Dataset<Packet>, level?: CacheLevel): Dataset<Packet>;
  uncache(cached: Dataset<Packet>): void;

  shuffle(parent: Dataset<RoutedPacket>, reducers: number): Shuffle;
  /** A partition for each range, by default each reducer. Packets come in the order: map, reducer, sequence. */
  readShuffle(shuffle: Shuffle, ranges?: readonly ShuffleRange[]): Dataset<Packet>;
  /** Runs the map side, if it has not run, and gives the bytes that each reducer will read. */
  materialize(shuffle: Shuffle, options?: JobOptions): Promise<readonly number[]>;

  broadcast(packets: readonly Packet[]): BroadcastPackets;
  /**
   * `onUpdate` receives what tasks pass to `accumulate`. For each partition of each dataset it hears from
   * one successful computation only, however often and in however many jobs that partition is computed.
   */
  accumulator(onUpdate: (update: Uint8Array, partition: number) => void): AccumulatorChannel;

  /** The lineage as text, a dataset a line, indented at each shuffle. */
  describe(dataset: Dataset<unknown>): string;

  /**
   * Runs a job, and yields the packets in the order of their partitions. Tasks run only a bounded way
   * ahead of the consumer, and leaving the loop cancels the rest.
   */
  run(dataset: Dataset<Packet>, options?: JobOptions): AsyncIterable<{ partition: number; packet: Packet }>;

  /** Shows a warning on the driver, once for each distinct message. */
  warn(message: string): void;
  close(): Promise<void>;
}

/** A share of the executor's memory budget. Whatever is still held is returned when the task ends. */
export interface Reservation {
  readonly bytes: number;
  /** Sets the share to `bytes`, or leaves it and returns false if the budget has no room: time to spill. */
  tryResize(bytes: number): boolean;
  /** Sets the share to `bytes` whatever the budget says. Past the budget, it first waits for any other task that is past it. */
  resize(bytes: number): void;
}

/** Packets on local disk, removed at `dispose` or when the task ends. */
export interface SpillFile {
  /** Writes `packet`, which the caller may then reuse, and returns its index. */
  append(packet: Uint8Array): number;
  /** The packet at `index`, aligned to 8 bytes: in the start of `into` if that has room, else in a new array. */
  read(index: number, into?: Uint8Array): Uint8Array;
  dispose(): void;
}

export interface TaskContext {
  /** The index of the partition within the dataset whose function was handed this context. */
  readonly partition: number;
  /** Throws if the task has been cancelled. Cheap: call it between batches. */
  checkCancelled(): void;
  /** Immutable and aligned to 8 bytes. */
  broadcast(id: string): Promise<readonly Packet[]>;
  /**
   * Builds something from a broadcast once a thread, and keeps it until the broadcast is freed or the
   * thread needs the room. `dispose` is then called, never while a task that asked for it runs.
   */
  derived<T>(
    broadcastId: string,
    key: string,
    build: () => Promise<T>,
    dispose?: (value: T) => void,
  ): Promise<T>;
  reserve(): Reservation;
  spillFile(): SpillFile;
  /** Removed when the executor closes. It may not exist yet. */
  readonly scratchFolder: string;
  /** Adds to a named sum, which reaches the job's `onCounters`. */
  count(name: string, amount: number): void;
  /** Sends an update, which the caller gives away, to an `AccumulatorChannel` if the task succeeds. */
  accumulate(id: string, update: Uint8Array): void;
  warn(message: string): void;
  /** Names the file being read, for the report of a failure. */
  setInputFile(path: string | undefined): void;
}

export interface EngineSettings {
  /** Modules, named as in a `FunctionRef`, that each thread loads while it waits for its first task. */
  readonly preload?: readonly string[];
  /** By default one for each core. With 0, tasks run in the driver. */
  readonly threads?: number;
  /** The executor's budget for caches, shuffles, sorts, aggregations and joins. */
  readonly memoryBytes?: number;
  readonly onWarning?: (message: string) => void;
  readonly onProgress?: (progress: JobProgress) => void;
  /** Receives what tasks print. By default it goes to the driver's stream of the same name, each line tagged. */
  readonly onOutput?: (output: TaskOutput) => void;
}

export interface TaskOutput {
  readonly stream: 'stdout' | 'stderr';
  readonly text: string;
  readonly stage: string;
  readonly partition: number;
}

export interface JobProgress {
  readonly job: number;
  readonly name: string;
  readonly tasksDone: number;
  readonly tasks: number;
  readonly finished: boolean;
}
