/** Computes a task's items from its description. It knows nothing of where packets come from or go. */
import { loadFunction, type PlainData } from '../../plain-data.js';
import type { CacheLevel, Packet, PartitionFunction, ShuffleRange, TaskContext } from '../contract.js';
import {
  type AccumulatorUpdates,
  type StageDescription,
  type TaskInputs,
  type TaskNotes,
  unionParent,
} from './description.js';

/** What a backend offers to a running task. */
export interface TaskHost extends Pick<
  TaskContext,
  'checkCancelled' | 'broadcast' | 'derived' | 'reserve' | 'spillFile' | 'scratchFolder' | 'warn'
> {
  readShuffle(shuffle: number, range: ShuffleRange): AsyncIterable<Packet>;
  /** The cached partition; failing that `computed`, kept on its way through. */
  readCache(
    cache: { id: number; level: CacheLevel; partition: number },
    computed: AsyncIterable<Packet> | undefined,
  ): AsyncIterable<Packet>;
  /** A promise to wait for, whenever the thread has other duties. */
  pause(): Promise<void> | undefined;
}

type AnyFunction = PartitionFunction<PlainData, unknown, unknown>;

export interface LoadedStage {
  readonly description: StageDescription;
  readonly functions: readonly (AnyFunction | undefined)[];
}

export async function loadStage(description: StageDescription): Promise<LoadedStage> {
  const loading = description.nodes.map(async (node) =>
    'fn' in node ? loadFunction<AnyFunction>(node.fn) : undefined,
  );
  return { description, functions: await Promise.all(loading) };
}

/** A pull runs down a chain of generators on one stack, so every so many steps it starts a fresh one. */
const STEPS_ON_ONE_STACK = 64;

async function* only<Item>(item: Item): AsyncIterable<Item> {
  yield item;
}

async function* concatenated<Item>(parts: readonly AsyncIterable<Item>[]): AsyncIterable<Item> {
  for (const part of parts) yield* part;
}

export class Computation {
  readonly notes: TaskNotes = {};
  private readonly bindings = new Map<string, PlainData>();
  private readonly unfinished = new Set<AsyncIterator<unknown>>();

  constructor(
    private readonly stage: LoadedStage,
    private readonly inputs: TaskInputs,
    private readonly host: TaskHost,
  ) {
    for (const { node, partition, value } of inputs.bindings)
      this.bindings.set(`${node}/${partition}`, value);
  }

  output<Item>(): AsyncIterable<Item> {
    return this.items(0, this.inputs.partition, 1) as AsyncIterable<Item>;
  }

  /** Lets the functions whose consumers walked away close their files. */
  close(): void {
    for (const iterator of this.unfinished) iterator.return?.().catch(() => undefined);
  }

  /** Nothing is opened before it is pulled. */
  private items(index: number, partition: number, depth: number): AsyncIterable<unknown> {
    const { host, unfinished } = this;
    const open = (): AsyncIterator<unknown> => this.open(index, partition, depth)[Symbol.asyncIterator]();
    return {
      [Symbol.asyncIterator]() {
        let iterator: AsyncIterator<unknown> | undefined;
        return {
          async next() {
            const pause = host.pause();
            if (pause || depth % STEPS_ON_ONE_STACK === 0) await pause;
            host.checkCancelled();
            if (!iterator) unfinished.add((iterator = open()));
            const result = await iterator.next();
            if (result.done) unfinished.delete(iterator);
            return result;
          },
          async return() {
            if (iterator && unfinished.delete(iterator)) {
              await Promise.resolve();
              await iterator.return?.();
            }
            return { done: true, value: undefined };
          },
        };
      },
    };
  }

  private open(index: number, partition: number, depth: number): AsyncIterable<unknown> {
    const node = this.stage.description.nodes[index];
    const bound = (): PlainData => this.bindings.get(`${node.id}/${partition}`);
    const parent = (which: number, at: number): AsyncIterable<unknown> =>
      this.items(node.parents[which], at, depth + 1);
    switch (node.kind) {
      case 'source':
      case 'transform': {
        const inputs =
          node.kind === 'source' ? [only(bound())] : node.parents.map((_, which) => parent(which, partition));
        return this.stage.functions[index]!(node.fn.params, inputs, this.context(node.id, partition));
      }
      case 'union': {
        const which = unionParent(node.starts, partition);
        return parent(which, partition - node.starts[which]);
      }
      case 'regroup':
        return concatenated((bound() as number[]).map((member) => parent(0, member)));
      case 'shuffled':
        return this.host.readShuffle(node.shuffle, bound() as ShuffleRange);
      case 'cache': {
        if (!node.level) return parent(0, partition);
        const computed =
          node.parents.length > 0 ? (parent(0, partition) as AsyncIterable<Packet>) : undefined;
        return this.host.readCache({ id: node.id, level: node.level, partition }, computed);
      }
    }
  }

  private context(node: number, partition: number): TaskContext {
    const { host, notes } = this;
    const sent: AccumulatorUpdates[] = [];
    return {
      partition,
      checkCancelled: () => host.checkCancelled(),
      broadcast: (id) => host.broadcast(id),
      derived: (id, key, build, dispose) => host.derived(id, key, build, dispose),
      reserve: () => host.reserve(),
      spillFile: () => host.spillFile(),
      scratchFolder: host.scratchFolder,
      warn: (message) => host.warn(message),
      count(name, amount) {
        notes.counters ??= new Map();
        notes.counters.set(name, (notes.counters.get(name) ?? 0) + amount);
      },
      accumulate(accumulator, update) {
        let entry = sent.find((candidate) => candidate.accumulator === accumulator);
        if (!entry) {
          sent.push((entry = { accumulator, node, partition, updates: [] }));
          (notes.accumulated ??= []).push(entry);
        }
        // A copy, since a view would take its whole buffer along.
        entry.updates.push(new Uint8Array(update));
      },
      setInputFile(path) {
        notes.inputFile = path;
      },
    };
  }
}
