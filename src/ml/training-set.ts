/** The labelled rows of a frame, kept in the executors while a model learns from them. */
import { checkBetween, checkWhole } from '../checks.js';
import { type PrimitiveKind, typeName } from '../columnar/index.js';
import { type DataFrame, functions } from '../dataframe/index.js';
import { datasetOf } from '../dataframe/stages.js';
import { DataError, QueryError, UsageError } from '../errors.js';
import type { BroadcastPackets, Dataset, Engine, JobOptions, Packet, Step } from '../rdd/index.js';
import { columnNamed, featureColumn, isFeature, step } from './arguments.js';
import {
  type Edges,
  type Fitted,
  type Label,
  type ModelOptions,
  MOST_CLASSES,
  type TreeOptions,
} from './contract.js';
import { decodeDocument } from './documents.js';
import type { BinParams, LabelCounts, SampleParams } from './training-tasks.js';
import { edgesOf } from './values.js';

/** A kind of model. `prepare` checks the options before any row is read. */
export interface Learner<Options> {
  readonly name: string;
  readonly options: readonly string[];
  prepare(options: Options, features: number): (set: TrainingSet) => Promise<Fitted>;
}

const SAMPLED_ROWS = 50_000;
const TASK_BYTES = 64 << 20;
/** What growing a tree takes for each row, beside its bins. */
const WORK_BYTES = 24;
const MOST_FEATURES = 4096;

export function rowsPerTaskOf({ rowsPerTask }: TreeOptions, features: number): number {
  const usual = Math.floor(TASK_BYTES / (features + WORK_BYTES));
  return checkWhole('rowsPerTask', rowsPerTask ?? usual, 1, 4 * usual);
}

export function featuresOf({ relation }: DataFrame, { features, label = 'label' }: ModelOptions): string[] {
  const column = columnNamed(relation, label);
  if (!isFeature(column) && !['string', 'null'].includes(column.type.kind)) {
    throw new QueryError(
      'BAD_LABEL',
      `Labels are whole numbers, strings or booleans, and \`${label}\` is ${typeName(column.type)}.`,
    );
  }
  if (features !== undefined && !Array.isArray(features))
    throw new UsageError('BAD_OPTION', 'features is a list of the names of columns.');
  const names: readonly string[] =
    features ??
    relation.columns.filter((other) => other !== column && isFeature(other)).map(({ name }) => name);
  for (const name of names) featureColumn(relation, name);
  if (names.includes(label))
    throw new UsageError('BAD_OPTION', `The label \`${label}\` cannot be a feature too.`);
  checkWhole('The number of features', names.length, 1, MOST_FEATURES);
  return [...new Set(names)];
}

export class TrainingSet {
  labels: Label[] = [];
  /** For each class: its rows, and what each of them counts. */
  counts: number[] = [];
  weights: number[] = [];
  /** For each partition. */
  sizes: number[] = [];
  private readonly cleanups: (() => void)[] = [];

  private constructor(
    readonly engine: Engine,
    /** Batches of the features and then the label. */
    readonly batches: Dataset<unknown>,
    readonly features: number,
    readonly labelType: PrimitiveKind,
    private readonly job: JobOptions,
  ) {}

  static async of<T>(
    frame: DataFrame,
    features: readonly string[],
    { label = 'label', classWeights }: ModelOptions,
    job: JobOptions,
    use: (set: TrainingSet) => Promise<T>,
  ): Promise<T> {
    const columns = [...features, label].map((name) => functions.col(name));
    const kept = frame
      .select(...columns)
      .dropNull(label)
      .cache();
    let set: TrainingSet | undefined;
    try {
      const { context, relation } = kept;
      const labelType = relation.columns.at(-1)!.type.kind as PrimitiveKind;
      set = new TrainingSet(
        context.engine,
        await datasetOf(context, relation.plan, job),
        features.length,
        labelType,
        job,
      );
      await set.countLabels(label);
      set.weigh(classWeights);
      return await use(set);
    } finally {
      for (const cleanup of set?.cleanups ?? []) cleanup();
      kept.unpersist();
    }
  }

  get rows(): number {
    return this.sizes.reduce((sum, size) => sum + size, 0);
  }

  /** For each partition, the number of rows before it. */
  get starts(): number[] {
    let rows = 0;
    return this.sizes.map((size) => (rows += size) - size);
  }

  /** Runs a step that yields documents, and gives them in the order of the partitions. */
  async *documents<T>(inputs: readonly Dataset<unknown>[], last: Step): AsyncGenerator<T> {
    const dataset = this.engine.transform<Packet>(inputs, last);
    for await (const { packet } of this.engine.run(dataset, this.job)) yield decodeDocument<T>(packet);
  }

  /** Kept until the training ends. */
  cache(packets: Dataset<Packet>): Dataset<Packet> {
    const cached = this.engine.cache(packets);
    this.cleanups.push(() => this.engine.uncache(cached));
    return cached;
  }

  /** The packets as a broadcast, which lasts until the training ends. */
  async gather(dataset: Dataset<Packet>): Promise<BroadcastPackets> {
    const packets: Packet[] = [];
    for await (const { packet } of this.engine.run(dataset, this.job)) packets.push(packet);
    const broadcast = this.engine.broadcast(packets);
    this.cleanups.push(() => broadcast.destroy());
    return broadcast;
  }

  /** A partition for each split, with the split as its only item. */
  tasks(splits: readonly object[]): Dataset<unknown> {
    return this.engine.source(splits, step('training-tasks', 'passSplit', null));
  }

  /** Joins neighbouring partitions of a dataset that lies as the rows do, until each has `rows` rows. */
  joined<Item>(dataset: Dataset<Item>, rows: number): Dataset<Item> {
    const groups: number[][] = [];
    let held = Infinity;
    for (const [partition, size] of this.sizes.entries()) {
      if (size === 0) continue;
      if (held >= rows) {
        groups.push([]);
        held = 0;
      }
      groups.at(-1)!.push(partition);
      held += size;
    }
    return this.engine.regroup(dataset, groups);
  }

  /** Bins from a sample that follows the rows' order and not their partitions, and packets of binned rows. */
  async binned(): Promise<{ edges: Edges; blocks: Dataset<Packet> }> {
    const sampling: SampleParams = { starts: this.starts, share: SAMPLED_ROWS / this.rows };
    const pieces: Float64Array[][] = [];
    const sampled = this.documents<Float64Array[]>(
      [this.batches],
      step('training-tasks', 'sampleRows', sampling),
    );
    for await (const piece of sampled) pieces.push(piece);
    const sample = new Float64Array(pieces.reduce((sum, [first]) => sum + first.length, 0));
    const edges = Array.from({ length: this.features }, (_, feature) => {
      let at = 0;
      for (const piece of pieces) {
        sample.set(piece[feature], at);
        at += piece[feature].length;
      }
      return edgesOf(sample);
    });
    const binning: BinParams = { edges: edges.map((own) => [...own]), labels: this.labels };
    return {
      edges,
      blocks: this.engine.transform([this.batches], step('training-tasks', 'binRows', binning)),
    };
  }

  private async countLabels(column: string): Promise<void> {
    const counts = new Map<Label, number>();
    const counting = step('training-tasks', 'countLabels', { column });
    for await (const found of this.documents<LabelCounts>([this.batches], counting)) {
      for (const [label, count] of found) counts.set(label, (counts.get(label) ?? 0) + count);
      this.sizes.push(found.reduce((sum, [, count]) => sum + count, 0));
    }
    this.labels = [...counts.keys()].sort((a, b) => (a < b ? -1 : 1));
    this.counts = this.labels.map((label) => counts.get(label)!);
    if (counts.size === 0)
      throw new DataError('NO_LABELS', `No row has a label in \`${column}\`, so there is nothing to learn.`);
    if (counts.size === 1) {
      throw new DataError(
        'ONE_CLASS',
        `Every label in \`${column}\` is ${this.nameOf(this.labels[0])}. A model needs at least two classes.`,
      );
    }
    if (counts.size > MOST_CLASSES)
      throw new DataError('BAD_LABEL', `\`${column}\` has more than ${MOST_CLASSES} classes.`);
  }

  private nameOf(label: Label): string {
    return String(this.labelType === 'boolean' ? Boolean(label) : label);
  }

  private weigh(given: ModelOptions['classWeights'] = {}): void {
    if (given === 'balanced') {
      this.weights = this.counts.map((count) => this.rows / (count * this.counts.length));
      return;
    }
    if (typeof given !== 'object' || given === null)
      throw new UsageError(
        'BAD_OPTION',
        "classWeights is 'balanced', or an object with a number for each class.",
      );
    const names = this.labels.map((label) => this.nameOf(label));
    const unknown = Object.keys(given).find((name) => !names.includes(name));
    if (unknown !== undefined)
      this.engine.warn(
        `classWeights names ${unknown}, which no row has. The classes are ${names.join(', ')}.`,
      );
    this.weights = names.map((name) =>
      Object.hasOwn(given, name) ? checkBetween(`The weight of class ${name}`, given[name], 1e-6, 1e6) : 1,
    );
  }
}
