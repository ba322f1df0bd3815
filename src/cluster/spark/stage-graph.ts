/**
 * The stages that Spark knows as RDDs, and what their tasks have reported. A cache is a stage of its own there: an RDD
 * that Spark keeps. Nothing here refers to lineage, which must be free to become garbage.
 */
import { serialize } from 'node:v8';
import type { DriverServices, Stage, StagePlan } from '../../rdd/index.js';
import type { MapSummary, ShuffleRange } from '../../rdd/single-task.js';
import type { SparkApplication } from './application.js';
import type { StageOutput } from './messages.js';
import { OWN_INPUTS, recordOfBytes, type StageParcel } from './records.js';

/**
 * Spark sends each task all of its lineage back to the last shuffle, serialized by recursion. A loop that caches each
 * round would overflow its stack, so a chain of caches is cut after this many.
 */
const LONGEST_CACHE_CHAIN = 8;

export class KnownStage {
  /** For a cache, how many caches lead up to it with no shuffle between, itself included. */
  chain = 0;
  readonly id: number;
  readonly name: string;
  readonly tasks: number;
  /** How many tasks have never succeeded. */
  missing: number;
  /** For a shuffle, the bytes that each reducer will read. */
  readonly reducerBytes: number[] | undefined;
  /** Of each task that has succeeded, and else -1. */
  private readonly checksums: Float64Array;

  constructor(
    stage: Stage,
    readonly parents: readonly number[],
    readonly isCache: boolean,
    /** The partition of each task, if that is not its position. */
    private readonly partitions?: readonly number[],
  ) {
    ({ id: this.id, name: this.name } = stage);
    this.tasks = this.missing = partitions?.length ?? stage.partitions;
    this.reducerBytes = stage.reducers === undefined ? undefined : new Array<number>(stage.reducers).fill(0);
    this.checksums = new Float64Array(this.tasks).fill(-1);
  }

  partitionAt(position: number): number {
    return this.partitions?.[position] ?? position;
  }

  noteSuccess(position: number, map: MapSummary | undefined): 'first' | 'again' | 'changed' {
    const [before, checksum] = [this.checksums[position], map?.checksum ?? 0];
    if (before >= 0) return before === checksum ? 'again' : 'changed';
    this.checksums[position] = checksum;
    this.missing--;
    map?.reducers.forEach((reducer, at) => (this.reducerBytes![reducer] += map.bytes[at]));
    return 'first';
  }
}

interface Wanted {
  readonly stage: Stage;
  readonly output: StageOutput;
  readonly partitions?: readonly number[];
  plan?: StagePlan;
}

function parentsOf({ description, parents, caches }: StagePlan): Wanted[] {
  const levels = new Map(description.nodes.map((node) => [node.id, 'level' in node && node.level]));
  return [
    ...parents.map((stage) => ({ stage, output: { reducers: stage.reducers! } })),
    ...caches.map(({ id, stage }) => ({ stage, output: { level: levels.get(id) || 'memory' } })),
  ].filter(({ stage }) => stage.partitions > 0 && stage.reducers !== 0);
}

export class StageGraph {
  private readonly stages = new Map<number, KnownStage>();
  private readonly broadcasts = new Set<string>();

  constructor(
    private readonly spark: SparkApplication,
    private readonly services: DriverServices,
  ) {}

  get(id: number): KnownStage | undefined {
    return this.stages.get(id);
  }

  /** Describes the stage to Spark, after those of its ancestors that Spark does not know. */
  define(stage: Stage, output: StageOutput, partitions?: readonly number[]): KnownStage {
    const stack: Wanted[] = [{ stage, output, partitions }];
    for (let wanted; (wanted = stack.at(-1));) {
      if (this.stages.has(wanted.stage.id)) stack.pop();
      else if (wanted.plan) this.describe(wanted, wanted.plan);
      else stack.push(...parentsOf((wanted.plan = wanted.stage.plan(() => true))));
    }
    return this.stages.get(stage.id)!;
  }

  /** The stages whose tasks a job that ends in `last` will count. */
  unfinished(last: KnownStage): Set<KnownStage> {
    const reached = new Set([last]);
    // A set's iterator also visits what is added on the way.
    for (const { parents } of reached) {
      for (const parent of parents.map((id) => this.stages.get(id))) if (parent?.missing) reached.add(parent);
    }
    return new Set([...reached].filter(({ isCache }) => !isCache));
  }

  free(id: number): void {
    if (this.stages.delete(id)) this.spark.send({ kind: 'free', id });
  }

  /** Frees the stage and all that was computed from it. */
  discard(id: number): void {
    const spoiled = new Set([id]);
    // Parents were described before their children.
    for (const stage of this.stages.values()) {
      if (stage.parents.some((parent) => spoiled.has(parent))) spoiled.add(stage.id);
    }
    for (const each of spoiled) this.free(each);
  }

  freeBroadcast(id: string): void {
    if (this.broadcasts.delete(id)) this.spark.send({ kind: 'free-broadcast', id });
  }

  /** Spark must be told beforehand what a stage may read. That is each broadcast whose id lies anywhere in `root`. */
  private findBroadcasts(root: object, found: Set<string>): void {
    const objects = new Set([root]);
    for (const object of objects) {
      const children =
        object instanceof Map || object instanceof Set ? object.values() : Object.values(object);
      for (const child of children as Iterable<unknown>) {
        if (typeof child === 'string' && this.services.hasBroadcast(child)) found.add(child);
        else if (typeof child === 'object' && child !== null && !ArrayBuffer.isView(child))
          objects.add(child);
      }
    }
  }

  private share(id: string): void {
    if (this.broadcasts.has(id)) return;
    this.spark.send({ kind: 'broadcast', id }, [this.services.broadcast(id)]);
    this.broadcasts.add(id);
  }

  private describe({ stage, output, partitions }: Wanted, plan: StagePlan): void {
    const { id, name } = stage;
    const { description } = plan;
    const parents = parentsOf(plan).map((parent) => parent.stage);
    const caches = 'level' in output && output.inlineBytes === undefined;
    const known = new KnownStage(
      stage,
      parents.map((parent) => parent.id),
      caches,
      partitions,
    );

    const chain = Math.max(0, ...parents.map((parent) => this.stages.get(parent.id)!.chain)) + 1;
    const cut = caches && chain > LONGEST_CACHE_CHAIN;
    if (caches && !cut) known.chain = chain;

    const firstOf = new Map<number, number>();
    parents.reduce((first, parent) => {
      firstOf.set(parent.id, first);
      return first + (parent.reducers ?? parent.partitions);
    }, known.tasks);
    const shuffleOf = new Map(description.nodes.map((node) => [node.id, 'shuffle' in node && node.shuffle]));

    const named = new Set<string>();
    this.findBroadcasts([description, plan.broadcasts], named);
    const own: Uint8Array[] = [];
    const groups: number[][] = [];
    for (let position = 0; position < known.tasks; position++) {
      const inputs = plan.inputs(known.partitionAt(position));
      this.findBroadcasts(inputs, named);
      const record = recordOfBytes(
        { set: OWN_INPUTS, partition: 0, reducer: 0, sequence: 0 },
        serialize(inputs),
      );
      const length = Buffer.allocUnsafe(4);
      length.writeUInt32BE(record.length);
      own.push(length, record);
      if (parents.length === 0) continue;

      const group = new Set([position]);
      for (const { node, partition, value } of inputs.bindings) {
        const shuffle = shuffleOf.get(node);
        const first = firstOf.get(shuffle || node);
        if (first === undefined) continue;
        const { from, to } = shuffle ? (value as ShuffleRange) : { from: partition, to: partition + 1 };
        for (let member = from; member < to; member++) group.add(first + member);
      }
      groups.push([...group]);
    }

    const broadcasts = [...named];
    for (const broadcast of broadcasts) this.share(broadcast);
    const parcel: StageParcel = { id, description, caches, liveBroadcasts: this.broadcasts };
    this.spark.send(
      {
        kind: 'stage',
        id,
        name,
        tasks: known.tasks,
        broadcasts,
        parents: known.parents,
        groups,
        cut,
        ...output,
      },
      [serialize(parcel), Buffer.concat(own)],
    );
    this.stages.set(id, known);
  }
}
