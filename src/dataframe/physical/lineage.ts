/**
 * Turns a physical plan into the engine's datasets. Some jobs run on the way: broadcasts are collected,
 * sort keys are sampled, and shuffles are measured before they are read.
 */
import { type Batch, decodeBatch, encodeBatch, splitBatch, typesOf } from '../../columnar/index.js';
import type {
  BroadcastPackets,
  Dataset,
  Engine,
  JobOptions,
  Packet,
  RoutedPacket,
  Shuffle,
  ShuffleRange,
} from '../../rdd/index.js';
import { isVolatile } from '../functions/index.js';
import { limitRows } from '../operators/limit.js';
import { type Plan, planScan, rowBytes } from '../plan/index.js';
import { BROADCAST_BATCH_ROWS, type Fragment, type FragmentParams, type Recipe } from '../tasks/fragment.js';
import type { RouteParams } from '../tasks/route.js';
import { toArray } from '../to-array.js';
import { userCallsIn } from '../user/shipping.js';
import { type OperatorSpec, TRAITS, type VolumeJoinSpec } from './operator.js';
import { partitionsFor } from './partitioning.js';
import type {
  Broadcast,
  CellExchange,
  Coalesce,
  Exchange,
  Given,
  OperatorNode,
  Physical,
} from './physical-plan.js';
import { LOCAL_PARTITION_ROWS } from './planner.js';
import { rangeBounds } from './range-bounds.js';
import { mergedRanges, splitSkewed } from './shuffle-ranges.js';
import { routeStep, samplesOf, taskStep } from './steps.js';

/** A side of a join proved larger than was guessed. */
export class BroadcastTooLarge extends Error {
  constructor(readonly plan: Plan) {
    super('The broadcast is too large.');
  }
}

/** What may be done to a shuffle's partitions without upsetting the operators that read them. */
export type Freedom = 'none' | 'merge' | 'mergeOrSplit';

/** The operators of one task, and what they read. */
interface Stage {
  readonly parents: Dataset<unknown>[];
  readonly broadcasts: BroadcastPackets[];
  readonly names: string[];
  holders: number;
  /** Whether its scan feeds a volume join, and may be cut into other tasks than were planned. */
  mergesSplits?: boolean;
}

// A volume join is through a million points in about the time that a task takes to start.
const VOLUME_JOIN_TASK_ROWS = 1 << 21;
const LEAST_VOLUME_JOIN_TASKS = 16;

const MOST_RECIPE_BYTES = 16 << 20;

function countsRows(spec: OperatorSpec): boolean {
  if (spec.kind === 'filter') return isVolatile(spec.predicate);
  return spec.kind === 'project' && spec.values.some(isVolatile);
}

const treatsRowsAlone = (spec: OperatorSpec): boolean =>
  (spec.kind === 'filter' || spec.kind === 'project') && !countsRows(spec);

function freedomBelow({ spec, inputs }: OperatorNode, above: Freedom): Freedom {
  if (countsRows(spec) || (inputs.length > 1 && inputs[1].kind !== 'broadcast')) return 'none';
  const needsWholeGroups =
    spec.kind === 'aggregate' ? spec.mode !== 'partial' : TRAITS[spec.kind].needsWholePartitions;
  return needsWholeGroups && above === 'mergeOrSplit' ? 'merge' : above;
}

/**
 * Rows that one task would read from a small file are read by each thread instead. That takes no longer, and
 * saves a job and every copy on the way through the driver. Users' functions must still run only once.
 */
function recipeFor(node: Physical, mostBytes: number, bytesPerRow = 0): Recipe | undefined {
  const { output } = node;
  const widest = Math.max(bytesPerRow, rowBytes(output));
  if (node.kind === 'given' && node.plan.kind === 'scan') {
    const { splits, reader, rows } = planScan(node.plan);
    if (splits.length !== 1 || !(rows * widest <= mostBytes)) return undefined;
    return { root: { kind: 'scan', id: -1, output, input: 0, reader }, split: splits[0] };
  }
  if (node.kind !== 'operator' || !treatsRowsAlone(node.spec) || userCallsIn(node.spec).length > 0)
    return undefined;
  const below = recipeFor(node.inputs[0], mostBytes, widest);
  if (!below) return undefined;
  const { spec } = node;
  return {
    ...below,
    root: { kind: 'operator', id: -1, output, spec, inputs: [below.root], passesGuards: true },
  };
}

export class LineageBuilder {
  /** Names each node's counters. */
  readonly ids = new Map<Physical, number>();
  private readonly broadcasts: BroadcastPackets[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly options: JobOptions,
  ) {}

  /** Leaves the broadcasts so far to be freed when the datasets that read them become unreachable. */
  retain(): void {
    this.broadcasts.length = 0;
  }

  /** Frees the broadcasts that were not retained. */
  release(): void {
    for (const broadcast of this.broadcasts) broadcast.destroy();
  }

  async dataset(node: Physical, freedom?: Freedom, batchRows?: number): Promise<Dataset<Batch>> {
    return (await this.stage(node, freedom, batchRows))(this.options.onCounters !== undefined);
  }

  /** Prepares what the node's tasks read. The result makes their dataset, with or without measuring them. */
  private async stage(
    node: Physical,
    freedom: Freedom = 'mergeOrSplit',
    batchRows?: number,
  ): Promise<(measure: boolean) => Dataset<Batch>> {
    const stage: Stage = { parents: [], broadcasts: [], names: [], holders: 0 };
    const root = await this.fragment(node, stage, freedom);
    const { parents, broadcasts, names, holders } = stage;
    const memoryBytes = Math.floor(this.engine.taskMemoryBytes / Math.max(1, holders));
    return (measure) => {
      const step = taskStep('fragment', 'runFragment', {
        root,
        memoryBytes,
        measure,
        batchRows,
      } satisfies FragmentParams);
      return this.engine.transform(parents, { ...step, name: names.join(' → '), broadcasts });
    };
  }

  /** Runs the plan and yields its rows. The batches are not borrowed. */
  async *batches(node: Physical): AsyncGenerator<Batch> {
    const types = typesOf(node.output);
    if (node.kind === 'take') yield* limitRows(this.batches(node.inputs[0]), node.count, node.offset);
    else if (node.kind === 'given' && node.plan.kind === 'local') yield* splitBatch(node.plan.batch);
    else for await (const packet of this.packets(node)) yield decodeBatch(types, packet);
  }

  private async *packets(node: Physical, batchRows?: number): AsyncGenerator<Packet> {
    if (node.kind === 'take' || (node.kind === 'given' && node.plan.kind === 'local')) {
      for await (const batch of this.batches(node)) yield encodeBatch(batch);
      return;
    }
    const packed = this.engine.transform<Packet>(
      [await this.dataset(node, undefined, batchRows)],
      taskStep('packets', 'packBatches', { types: typesOf(node.output) }),
    );
    for await (const { packet } of this.engine.run(packed, this.options)) yield packet;
  }

  private idOf(node: Physical): number {
    if (!this.ids.has(node)) this.ids.set(node, this.ids.size);
    return this.ids.get(node)!;
  }

  private leaf(
    node: Physical,
    stage: Stage,
    kind: 'packets' | 'batches',
    parent: Dataset<unknown>,
  ): Fragment {
    stage.names.push(node.kind === 'given' ? node.plan.kind : node.kind);
    return { kind, id: this.idOf(node), output: node.output, input: stage.parents.push(parent) - 1 };
  }

  private fromDriver(node: Physical, stage: Stage, partitions: readonly (readonly Packet[])[]): Fragment {
    const step = taskStep('packets', 'passPackets', null);
    return this.leaf(
      node,
      stage,
      'packets',
      this.engine.source(partitions.length > 0 ? partitions : [[]], step),
    );
  }

  private async fragment(node: Physical, stage: Stage, freedom: Freedom): Promise<Fragment> {
    switch (node.kind) {
      case 'given':
        return this.given(node, stage);
      case 'operator':
        return this.operator(node, stage, freedom);
      case 'broadcast':
        return this.broadcast(node, stage);
      case 'exchange':
        return this.leaf(node, stage, 'packets', await this.exchange(node, freedom));
      case 'cells':
        throw new Error('Cells are read by their join alone.');
      case 'coalesce':
        return this.leaf(node, stage, 'batches', await this.coalesce(node));
      case 'take':
        return this.fromDriver(node, stage, [await toArray(this.packets(node))]);
      case 'union': {
        const parts: Dataset<Batch>[] = [];
        for (const input of node.inputs) parts.push(await this.dataset(input, freedom));
        return this.leaf(node, stage, 'batches', this.engine.union(parts));
      }
    }
  }

  private async given(node: Given, stage: Stage): Promise<Fragment> {
    const { plan } = node;
    switch (plan.kind) {
      case 'local': {
        const parts = [...splitBatch(plan.batch, LOCAL_PARTITION_ROWS)];
        return this.fromDriver(
          node,
          stage,
          parts.map((part) => Array.from(splitBatch(part), encodeBatch)),
        );
      }
      case 'external':
        return this.leaf(
          node,
          stage,
          'batches',
          await plan.dataset({ ...this.options, onCounters: undefined }, plan.output),
        );
      case 'mapPartitions': {
        const input = await this.dataset(node.inputs[0], 'none');
        return this.leaf(node, stage, 'batches', this.engine.transform([input], plan.step));
      }
      case 'scan': {
        const { splits, reader, rows } = planScan(plan);
        if (splits.length === 0) return this.fromDriver(node, stage, []);
        let source = this.engine.source(splits, taskStep('packets', 'passSplits', null));
        const tasks = Math.max(LEAST_VOLUME_JOIN_TASKS, Math.ceil(rows / VOLUME_JOIN_TASK_ROWS));
        if (stage.mergesSplits && tasks < splits.length) source = this.regrouped(source, tasks);
        stage.names.push(`scan ${plan.source.description}`);
        return {
          kind: 'scan',
          id: this.idOf(node),
          output: node.output,
          input: stage.parents.push(source) - 1,
          reader,
        };
      }
    }
  }

  private async operator(node: OperatorNode, stage: Stage, freedom: Freedom): Promise<Fragment> {
    const { spec, output } = node;
    const inputs: Fragment[] = [];
    if (spec.kind === 'volumeJoin') stage.mergesSplits = freedom !== 'none';
    else if (countsRows(spec)) stage.mergesSplits = false;
    if (spec.kind === 'volumeJoin' && node.inputs[0].kind === 'cells')
      inputs.push(...(await this.cellSides(spec, node.inputs as CellExchange[], stage, freedom)));
    else if (freedom !== 'none' && isShuffledJoin(node))
      inputs.push(...(await this.shuffledSides(node, stage, freedom)));
    else
      for (const input of node.inputs)
        inputs.push(await this.fragment(input, stage, freedomBelow(node, freedom)));
    stage.names.push(spec.kind);
    if (TRAITS[spec.kind].holdsRows) stage.holders++;
    return {
      kind: 'operator',
      id: this.idOf(node),
      output,
      spec,
      inputs,
      passesGuards: treatsRowsAlone(spec),
    };
  }

  /** Both sides of a join, read alike. Each piece of a skewed probe partition meets the whole build partition. */
  private async shuffledSides(
    { spec, inputs }: OperatorNode,
    stage: Stage,
    freedom: Freedom,
  ): Promise<Fragment[]> {
    const probe = await this.shuffle(inputs[0] as Exchange);
    const build = await this.shuffle(inputs[1] as Exchange);
    const probeSizes = await this.engine.materialize(probe, this.options);
    const buildSizes = await this.engine.materialize(build, this.options);
    let ranges = mergedRanges(probeSizes.map((bytes, i) => bytes + buildSizes[i]));
    const keepsBuildRows = spec.kind === 'hashJoin' && (spec.type === 'right' || spec.type === 'full');
    if (freedom === 'mergeOrSplit' && !keepsBuildRows) ranges = splitSkewed(ranges, probeSizes, probe.maps);
    return [
      this.leaf(inputs[0], stage, 'packets', this.engine.readShuffle(probe, ranges)),
      this.leaf(
        inputs[1],
        stage,
        'packets',
        this.engine.readShuffle(
          build,
          ranges.map(({ from, to }) => ({ from, to })),
        ),
      ),
    ];
  }

  /** Cells are never merged: a volume that lies in two would meet its points twice. */
  private async cellSides(
    spec: VolumeJoinSpec,
    sides: readonly CellExchange[],
    stage: Stage,
    freedom: Freedom,
  ): Promise<Fragment[]> {
    const { engine, options } = this;
    const { cellsOf, shuffleIntoCells } = await import('./cell-shuffle.js');
    const stages = [await this.stage(sides[0].inputs[0]), await this.stage(sides[1].inputs[0])];
    const plan = await cellsOf(engine, spec, sides[1], stages[1](false), options);
    const [points, volumes] = sides.map((side, i) =>
      shuffleIntoCells(engine, spec, side, stages[i](options.onCounters !== undefined), plan),
    );
    let ranges: ShuffleRange[] = Array.from({ length: plan.count }, (_, from) => ({ from, to: from + 1 }));
    if (freedom === 'mergeOrSplit')
      ranges = splitSkewed(ranges, await engine.materialize(points, options), points.maps);
    const whole = ranges.map(({ from, to }) => ({ from, to }));
    return [
      this.leaf(sides[0], stage, 'packets', engine.readShuffle(points, ranges)),
      this.leaf(sides[1], stage, 'packets', engine.readShuffle(volumes, whole)),
    ];
  }

  private async broadcast(node: Broadcast, stage: Stage): Promise<Fragment> {
    const mostBytes = Math.min(MOST_RECIPE_BYTES, (node.limit?.bytes ?? Infinity) / 2);
    // Each thread would count a recipe's rows again.
    const recipe = this.options.onCounters ? undefined : recipeFor(node.inputs[0], mostBytes);
    const broadcast = this.engine.broadcast(recipe ? [] : await this.collected(node));
    this.broadcasts.push(broadcast);
    stage.broadcasts.push(broadcast);
    return { kind: 'broadcast', id: this.idOf(node), output: node.output, broadcastId: broadcast.id, recipe };
  }

  private async collected({ inputs, limit }: Broadcast): Promise<Packet[]> {
    const packets: Packet[] = [];
    let bytes = 0;
    for await (const packet of this.packets(inputs[0], BROADCAST_BATCH_ROWS)) {
      bytes += packet.length;
      if (limit && bytes > limit.bytes) throw new BroadcastTooLarge(limit.plan);
      packets.push(packet);
    }
    return packets;
  }

  private async coalesce({ inputs, partitions }: Coalesce): Promise<Dataset<Batch>> {
    return this.regrouped(await this.dataset(inputs[0], 'none'), partitions);
  }

  private regrouped<Item>(parent: Dataset<Item>, partitions: number): Dataset<Item> {
    const groups = Array.from({ length: Math.min(partitions, parent.partitions) }, (): number[] => []);
    for (let i = 0; i < parent.partitions; i++)
      groups[Math.floor((i * groups.length) / parent.partitions)].push(i);
    return this.engine.regroup(parent, groups);
  }

  private async exchange(node: Exchange, freedom: Freedom): Promise<Dataset<Packet>> {
    const shuffle = await this.shuffle(node);
    if (freedom === 'none' || node.fixed || node.routing.kind !== 'hash')
      return this.engine.readShuffle(shuffle);
    return this.engine.readShuffle(
      shuffle,
      mergedRanges(await this.engine.materialize(shuffle, this.options)),
    );
  }

  private async shuffle(node: Exchange): Promise<Shuffle> {
    const stage = await this.stage(node.inputs[0]);
    // A sample runs the stage once more, which must not count twice.
    const { by, reducers } = await this.routing(node, stage(false));
    const input = stage(this.options.onCounters !== undefined);
    const step = by
      ? routeStep(this.engine, { columns: node.output, reducers, by })
      : taskStep('packets', 'routeToOne', { types: typesOf(node.output) });
    return this.engine.shuffle(this.engine.transform<RoutedPacket>([input], step), reducers);
  }

  private async routing(
    { routing, output }: Exchange,
    input: Dataset<Batch>,
  ): Promise<{ by?: RouteParams['by']; reducers: number }> {
    if (routing.kind === 'single') return { reducers: 1 };
    if (routing.kind !== 'range') return { by: routing, reducers: routing.partitions };
    const { keys, partitions } = routing;
    if (routing.bounds) return { by: { kind: 'range', keys, bounds: routing.bounds }, reducers: partitions! };
    const sampled = { columns: output, keys: keys.map(({ value }) => value) };
    const samples = await samplesOf(this.engine, input, sampled, this.options);
    const partsFor = (rows: number): number => partitions ?? partitionsFor(rows * rowBytes(output));
    const { bounds, reducers } = rangeBounds(samples, keys, partsFor);
    return reducers === 1 ? { reducers } : { by: { kind: 'range', keys, bounds }, reducers };
  }
}

function isShuffledJoin({ inputs }: OperatorNode): boolean {
  return (
    inputs.length === 2 &&
    inputs.every((input) => input.kind === 'exchange' && input.routing.kind === 'hash' && !input.fixed)
  );
}
