/** A task's side of `transform`. */
import {
  type Batch,
  type Column,
  columnFromValues,
  dictionaryColumn,
  fixedColumn,
  type FlatColumn,
  FLOAT64,
  fromDoubles,
  listColumn,
  listOf,
  splitBatch,
  Workspace,
} from '../columnar/index.js';
import type { PartitionFunction, TaskContext } from '../rdd/in-task.js';
import type { ModelData } from './contract.js';
import { decodeDocument } from './documents.js';
import { Predictor } from './predictor.js';

export interface PredictParams {
  /** A broadcast of the model's document. */
  readonly model: string;
  /** Positions in the input. */
  readonly features: readonly number[];
  readonly outputs: readonly (number | 'predicted' | 'probabilities')[];
}

function labelColumn({ labelType: kind, labels }: ModelData): FlatColumn {
  if (kind === 'string') return columnFromValues({ kind }, labels);
  return fromDoubles({ kind }, Float64Array.from(labels as number[]));
}

function prepared(id: string, task: TaskContext): Promise<{ predictor: Predictor; labels: FlatColumn }> {
  async function build(): ReturnType<typeof prepared> {
    const data = decodeDocument<ModelData>((await task.broadcast(id))[0]);
    return { predictor: new Predictor(data), labels: labelColumn(data) };
  }
  return task.derived(id, 'predictor', build, ({ predictor }) => predictor.release());
}

export const predictBatches: PartitionFunction<PredictParams, Batch, Batch> = async function* (
  { model, features, outputs },
  [batches],
  task,
) {
  const { predictor, labels } = await prepared(model, task);
  const workspace = new Workspace();
  for await (const batch of batches) {
    for (const { length, columns } of splitBatch(batch)) {
      task.checkCancelled();
      workspace.reset();
      const probabilities = predictor.probabilities(
        features.map((position) => columns[position]),
        length,
      );
      const made = (output: PredictParams['outputs'][number]): Column => {
        if (typeof output === 'number') return columns[output];
        if (output === 'predicted')
          return dictionaryColumn(
            labels,
            predictor.likeliest(probabilities, workspace.take(Int32Array, length)),
            true,
          );
        const offsets = workspace.take(Int32Array, length + 1);
        for (let row = 0; row <= length; row++) offsets[row] = row * predictor.classes;
        // A copy, since a later step of this task may use the same predictor.
        const items = workspace.take(Float64Array, probabilities.length);
        items.set(probabilities);
        return listColumn(listOf(FLOAT64), offsets, fixedColumn(FLOAT64, items));
      };
      yield { length, columns: outputs.map(made) };
    }
  }
};
