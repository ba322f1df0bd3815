import { checkKeys } from '../checks.js';
import { FLOAT64, listOf } from '../columnar/index.js';
import { type ColumnRef, DataFrame, newColumn, passThrough, type Plan, project } from '../dataframe/index.js';
import { datasetOf, estimateRows } from '../dataframe/stages.js';
import { QueryError, UsageError } from '../errors.js';
import type { BroadcastPackets, Engine } from '../rdd/index.js';
import { createFile } from '../storage/index.js';
import { featureColumn, step } from './arguments.js';
import type { ModelData, ModelKind, TransformOptions } from './contract.js';
import { encodeDocument } from './documents.js';
import { checkModel, readModelFile, writeModelFile } from './model-file.js';
import type { PredictParams } from './predict-batches.js';

/** A class, as the label column had it. */
export type ClassValue = number | bigint | string | boolean;

/** A trained model. It belongs to no session. */
export class Model {
  private readonly broadcasts = new WeakMap<Engine, BroadcastPackets>();

  /** @internal */
  constructor(/** @internal */ readonly data: ModelData) {}

  get kind(): ModelKind {
    return this.data.parameters.kind;
  }

  /** The columns that `transform` needs. */
  get features(): string[] {
    return [...this.data.features];
  }

  /** In rising order, which is that of the probabilities. */
  get classes(): ClassValue[] {
    const { labels, labelType } = this.data;
    if (labelType === 'boolean') return labels.map(Boolean);
    return labelType.endsWith('int64') ? labels.map(BigInt) : [...labels];
  }

  /** Each feature's share of what the model has learnt. They sum to 1, unless it has learnt nothing. */
  get featureImportances(): Record<string, number> {
    const { features, importances } = this.data;
    const total = importances.reduce((sum, value) => sum + value, 0) || 1;
    return Object.fromEntries(features.map((name, i) => [name, importances[i] / total]));
  }

  /** The frame with each row's likeliest class as `predicted`. */
  transform<Row, Predicted extends string = 'predicted', Probabilities extends string = never>(
    frame: DataFrame<Row>,
    options: TransformOptions<Predicted, Probabilities> = {},
  ): DataFrame<Row & Record<Predicted, ClassValue> & Record<Probabilities, number[]>> {
    checkKeys('transform', options, ['predicted', 'probabilities']);
    if (!(frame instanceof DataFrame))
      throw new UsageError('NOT_A_DATAFRAME', 'transform takes a DataFrame. Await a promise first.');
    const { context, relation } = frame;
    const features = this.data.features.map((name) => featureColumn(relation, name));
    const predicted = newColumn({
      name: options.predicted ?? 'predicted',
      type: { kind: this.data.labelType },
    });
    const { probabilities: name } = options;
    const added = [predicted, ...(name === undefined ? [] : [newColumn({ name, type: listOf(FLOAT64) })])];
    const sources = [...relation.columns, ...relation.hidden];
    const copies = sources.map(newColumn);
    const output = [...copies, ...added];
    const twice = added.find((column) =>
      output.some((other) => other !== column && other.name === column.name),
    );
    if (twice) {
      throw new QueryError(
        'DUPLICATE_COLUMN',
        `The model adds a column \`${twice.name}\`, and the frame has one already. Drop it, or give the new one another name.`,
      );
    }

    const plan: Plan = {
      kind: 'external',
      name: `Predict ${this.kind}`,
      madeFrom: [relation.plan],
      output,
      rows: estimateRows(relation.plan).generous,
      isPrunable: true,
      dataset: async (job, wanted) => {
        const { engine } = context;
        const read: ColumnRef[] = [];
        const positionOf = (column: ColumnRef): number =>
          read.includes(column) ? read.indexOf(column) : read.push(column) - 1;
        const outputs = wanted.map(({ name }) => {
          const source = sources.find((column) => column.name === name);
          if (source) return positionOf(source);
          return name === predicted.name ? 'predicted' : 'probabilities';
        });
        const rowsOf = (): ReturnType<typeof datasetOf> =>
          datasetOf(context, project(relation.plan, read.map(passThrough)), job);
        if (outputs.every((position) => typeof position === 'number')) return rowsOf();
        const model = this.broadcastOn(engine);
        const params: PredictParams = { model: model.id, features: features.map(positionOf), outputs };
        return engine.transform([await rowsOf()], step('predict-batches', 'predictBatches', params, [model]));
      },
    };
    const shown = relation.columns.length;
    return new DataFrame(context, {
      plan,
      columns: [...copies.slice(0, shown), ...added],
      hidden: copies.slice(shown),
    });
  }

  /** Writes one file, on disk or S3, for `loadModel`. */
  async save(path: string, options: { readonly overwrite?: boolean } = {}): Promise<void> {
    await writeModelFile(await createFile(path, { overwrite: options.overwrite }), 'model', this.data);
  }

  private broadcastOn(engine: Engine): BroadcastPackets {
    if (!this.broadcasts.has(engine))
      this.broadcasts.set(engine, engine.broadcast([encodeDocument(this.data)]));
    return this.broadcasts.get(engine)!;
  }
}

export async function loadModel(path: string): Promise<Model> {
  return new Model(await readModelFile(path, 'model', checkModel));
}
