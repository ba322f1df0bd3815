/** The classes of the truth and of all predictions, with the names and mappings that the user or a model gave. */
import type { DataFrame } from '../dataframe/index.js';
import {
  type ClassMap,
  type ClassOptions,
  evaluate,
  type EvaluationFigures,
  loadClasses,
} from '../metrics/index.js';
import { Labels } from './labels.js';
import type { Model } from './models.js';

/** Says whether predictions are right, point by point and in sum. */
export class Judge {
  private constructor(
    private readonly options: ClassOptions,
    readonly map: ClassMap,
  ) {}

  static async of({ classes, ignore }: ClassOptions): Promise<Judge> {
    return new Judge({ classes, ignore }, await loadClasses({ classes, ignore }));
  }

  /** From two columns of indices of `labels`: 0 for right, 1 for wrong, and NaN if the truth is left out or there is no prediction. */
  verdicts({ list }: Labels, truth: Float64Array, predicted: Float64Array): Float64Array {
    const [truths, predictions] = (['truth', 'predicted'] as const).map((side) =>
      list.map((label) => label && this.map.classOf(label, side)),
    );
    return truth.map((own, row) =>
      truths[own] === null || Number.isNaN(predicted[row])
        ? NaN
        : Number(truths[own] !== predictions[predicted[row]]),
    );
  }

  async score(points: DataFrame, truth: string, signal: AbortSignal): Promise<EvaluationFigures> {
    // Levels do not say which file a point came from, so no mapping by file applies.
    const rows = points.withColumn('_file', "''");
    return (await evaluate(rows, { ...this.options, truth, predicted: 'predicted', signal })).toJSON();
  }
}

export interface Classes {
  /** One list for all columns and jobs, so that equal labels have equal numbers. */
  readonly labels: Labels;
  readonly names: Readonly<Record<string, string>>;
  readonly judge: Judge;
  /** For each model. It goes by the mapping that the model was trained with, unless the user gave one. */
  readonly modelJudges: readonly Judge[];
}

export async function classesOf(
  options: ClassOptions,
  models: readonly Model[],
  warn: (message: string) => void,
): Promise<Classes> {
  const judge = await Judge.of(options);
  const modelJudges = await Promise.all(
    models.map(({ classifier }) =>
      Judge.of({ classes: options.classes ?? classifier.mapping, ignore: options.ignore }),
    ),
  );
  const all = [...modelJudges, judge];
  if (all.some(({ map }) => map.dependsOnFile))
    warn("The viewer does not apply the classes' mappings by input file.");
  return {
    labels: new Labels(),
    names: Object.fromEntries(all.flatMap(({ map }) => [...map.names])),
    judge,
    modelJudges,
  };
}
