/** The `Engine` on any backend: it builds lineage, and turns actions into jobs. */
import { UsageError } from '../errors.js';
import type { PlainData } from '../plain-data.js';
import type { Backend, DriverServices, Job, Stage } from './backend.js';
import type {
  AccumulatorChannel,
  BroadcastPackets,
  CacheLevel,
  Dataset,
  Engine,
  EngineSettings,
  JobOptions,
  Packet,
  RoutedPacket,
  Shuffle,
  ShuffleRange,
  Step,
  TaskOutput,
} from './contract.js';
import { noteUnseenBytes } from './garbage.js';
import { describeLineage, type LineageNode, type ShuffleNode } from './lineage.js';
import { resultStage, shuffleStage } from './stages.js';
import type { AccumulatorUpdates } from './task/description.js';
import { sharedFrames } from './task/frames.js';
import { uniqueId } from './unique-id.js';

const MOST_TASK_MEMORY_BYTES = 256 << 20;
/** What a broadcast or cache is taken to cost beyond its known bytes, so that small ones are collected too. */
const HANDLE_BYTES = 1 << 20;

interface Accumulator extends AccumulatorChannel {
  readonly onUpdate: (update: Uint8Array, partition: number) => void;
  /** The partitions heard from, by dataset. */
  readonly heard: Map<number, Set<number>>;
}

const nodeOf = (dataset: Dataset<unknown>): LineageNode => dataset as LineageNode;

function checkIndex(what: string, index: number, below: number): void {
  if (Number.isInteger(index) && index >= 0 && index < below) return;
  throw new UsageError(
    'BAD_PARTITION',
    `${what} must be a whole number from 0 to ${below - 1}, not ${index}.`,
  );
}

function printTagged({ stream, text, stage, partition }: TaskOutput): void {
  const lines = text.replace(/\n$/, '').split('\n');
  process[stream].write(lines.map((line) => `[${stage}, partition ${partition}] ${line}\n`).join(''));
}

export class LineageEngine implements Engine {
  readonly taskMemoryBytes: number;
  private readonly backend: Backend;
  private readonly broadcasts = new Map<string, Uint8Array>();
  private readonly accumulators = new Map<string, WeakRef<Accumulator>>();
  private readonly warned = new Set<string>();
  private readonly unreachable = new FinalizationRegistry<number | string>((id) => this.free(id));
  private lastId = 0;
  private lastJob = 0;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly settings: EngineSettings,
    createBackend: (services: DriverServices) => Backend,
  ) {
    const { memoryBytes } = settings;
    if (memoryBytes !== undefined && !(memoryBytes > 0 && Number.isFinite(memoryBytes))) {
      throw new UsageError(
        'BAD_OPTION',
        `The memory must be a positive number of bytes, not ${memoryBytes}.`,
      );
    }
    this.taskMemoryBytes = Math.min(Math.ceil((memoryBytes ?? Infinity) / 4), MOST_TASK_MEMORY_BYTES);
    this.backend = createBackend({
      broadcast: (id) => {
        const frames = this.broadcasts.get(id);
        if (frames) return frames;
        throw new UsageError('BROADCAST_DESTROYED', 'A task read a broadcast that has been destroyed.');
      },
      hasBroadcast: (id) => this.broadcasts.has(id),
      accumulate: ({ accumulated }) => accumulated?.forEach((updates) => this.accumulate(updates)),
      warn: (message) => this.warn(message),
      print: settings.onOutput ?? printTagged,
    });
  }

  source<Out>(splits: readonly PlainData[], step: Step): Dataset<Out> {
    return this.node({
      kind: 'source',
      id: ++this.lastId,
      partitions: splits.length,
      parents: [],
      splits,
      step,
    });
  }

  transform<Out>(parents: readonly Dataset<unknown>[], step: Step): Dataset<Out> {
    const counts = new Set(parents.map((parent) => parent.partitions));
    if (counts.size !== 1) {
      const found = [...counts].join(' and ') || 'none';
      throw new UsageError(
        'BAD_PARTITION',
        `${step.name} needs inputs with equally many partitions, not ${found}.`,
      );
    }
    const { partitions } = parents[0];
    return this.node({
      kind: 'transform',
      id: ++this.lastId,
      partitions,
      parents: parents.map(nodeOf),
      step,
    });
  }

  union<Item>(parents: readonly Dataset<Item>[]): Dataset<Item> {
    let partitions = 0;
    const starts = parents.map((parent) => (partitions += parent.partitions) - parent.partitions);
    return this.node({ kind: 'union', id: ++this.lastId, partitions, parents: parents.map(nodeOf), starts });
  }

  regroup<Item>(parent: Dataset<Item>, groups: readonly (readonly number[])[]): Dataset<Item> {
    for (const group of groups)
      for (const member of group) checkIndex('A partition', member, parent.partitions);
    const parents = [nodeOf(parent)];
    return this.node({ kind: 'regroup', id: ++this.lastId, partitions: groups.length, parents, groups });
  }

  cache(parent: Dataset<Packet>, level: CacheLevel = 'memory-and-disk'): Dataset<Packet> {
    const id = ++this.lastId;
    const parents = [nodeOf(parent)];
    const cached = this.node<Packet>({ kind: 'cache', id, partitions: parent.partitions, parents, level });
    this.unreachable.register(cached, id);
    noteUnseenBytes(HANDLE_BYTES);
    return cached;
  }

  uncache(cached: Dataset<Packet>): void {
    const node = nodeOf(cached);
    if (node.kind !== 'cache') return;
    node.level = undefined;
    this.free(node.id);
  }

  shuffle(parent: Dataset<RoutedPacket>, reducers: number): Shuffle {
    checkIndex('The number of partitions', reducers, 2 ** 31);
    const shuffle: ShuffleNode = {
      id: ++this.lastId,
      maps: parent.partitions,
      reducers,
      parent: nodeOf(parent),
    };
    this.unreachable.register(shuffle, shuffle.id);
    return shuffle;
  }

  readShuffle(shuffle: Shuffle, ranges?: readonly ShuffleRange[]): Dataset<Packet> {
    for (const { from, to, maps = [] } of ranges ?? []) {
      for (const bound of [from, to])
        checkIndex('The bound of a range of reducers', bound, shuffle.reducers + 1);
      for (const bound of maps) checkIndex('The bound of a range of maps', bound, shuffle.maps + 1);
    }
    const partitions = ranges?.length ?? shuffle.reducers;
    const id = ++this.lastId;
    return this.node({
      kind: 'shuffled',
      id,
      partitions,
      parents: [],
      shuffle: shuffle as ShuffleNode,
      ranges,
    });
  }

  async materialize(shuffle: Shuffle, options: JobOptions = {}): Promise<readonly number[]> {
    const { job, finish } = this.startJob(shuffleStage(shuffle as ShuffleNode), {
      ...options,
      partitions: undefined,
    });
    try {
      return await this.backend.materialize(job);
    } finally {
      finish();
    }
  }

  broadcast(packets: readonly Packet[]): BroadcastPackets {
    const id = uniqueId();
    const frames = sharedFrames(packets);
    this.broadcasts.set(id, frames);
    const handle = { id, destroy: this.free.bind(this, id) };
    this.unreachable.register(handle, id);
    noteUnseenBytes(frames.length + HANDLE_BYTES);
    return handle;
  }

  accumulator(onUpdate: Accumulator['onUpdate']): AccumulatorChannel {
    const accumulator: Accumulator = { id: uniqueId(), onUpdate, heard: new Map() };
    this.accumulators.set(accumulator.id, new WeakRef(accumulator));
    this.unreachable.register(accumulator, accumulator.id);
    return accumulator;
  }

  describe(dataset: Dataset<unknown>): string {
    return describeLineage(nodeOf(dataset));
  }

  async *run(
    dataset: Dataset<Packet>,
    options: JobOptions = {},
  ): AsyncIterable<{ partition: number; packet: Packet }> {
    for (const partition of options.partitions ?? [])
      checkIndex('A partition', partition, dataset.partitions);
    const { job, finish } = this.startJob(resultStage(++this.lastId, nodeOf(dataset)), options);
    try {
      yield* this.backend.run(job);
    } finally {
      finish();
    }
  }

  warn(message: string): void {
    if (this.warned.has(message)) return;
    this.warned.add(message);
    if (this.settings.onWarning) this.settings.onWarning(message);
    else process.stderr.write(`warning: ${message}\n`);
  }

  close(): Promise<void> {
    this.broadcasts.clear();
    return (this.closing ??= this.backend.close());
  }

  private node<Item>(node: LineageNode): Dataset<Item> {
    return node;
  }

  private free(id: number | string): void {
    if (this.closing) return;
    if (typeof id === 'number') this.backend.freeBlocks(id);
    else if (this.broadcasts.delete(id)) this.backend.freeBroadcast(id);
    else this.accumulators.delete(id);
  }

  private startJob(stage: Stage, options: JobOptions): { job: Job; finish: () => void } {
    if (this.closing) throw new UsageError('SESSION_CLOSED', 'The session has been closed.');
    options.signal?.throwIfAborted();
    const { onProgress } = this.settings;
    let progress = {
      job: ++this.lastJob,
      name: options.name ?? stage.name,
      tasksDone: 0,
      tasks: 0,
      finished: false,
    };
    const job: Job = {
      id: progress.job,
      name: progress.name,
      stage,
      partitions: options.partitions,
      signal: options.signal,
      onTaskDone: ({ counters, accumulated }) => {
        if (counters) options.onCounters?.(counters);
        for (const updates of accumulated ?? []) this.accumulate(updates);
      },
      onProgress: (tasksDone, tasks) => {
        options.onProgress?.(tasksDone, tasks);
        onProgress?.((progress = { ...progress, tasksDone, tasks }));
      },
    };
    return { job, finish: () => onProgress?.({ ...progress, finished: true }) };
  }

  private accumulate({ accumulator: id, node, partition, updates }: AccumulatorUpdates): void {
    const accumulator = this.accumulators.get(id)?.deref();
    if (!accumulator) return;
    const heard = accumulator.heard.get(node) ?? new Set();
    if (heard.has(partition)) return;
    accumulator.heard.set(node, heard.add(partition));
    for (const update of updates) accumulator.onUpdate(update, partition);
  }
}
