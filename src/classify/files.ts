/** The entry file for the commands: training into a file, and classifying files into files. */
import type { DataFrame, QueryContext, WriteResult } from '../dataframe/index.js';
import { formatOfPath, listDataFiles } from '../formats/index.js';
import { writeModelFile } from '../ml/parts.js';
import { type ConvertOptions, rewritePoints } from '../pointcloud/index.js';
import { createFile } from '../storage/index.js';
import type { Classifier } from './classifier.js';
import type { ClassifyOptions, TrainOptions } from './contract.js';
import { trainClassifier, type Training } from './train.js';

/** The file is opened first, so that a path that cannot be written costs no training. */
export async function trainToFile(
  points: DataFrame,
  path: string,
  overwrite: boolean | undefined,
  options: TrainOptions,
): Promise<Training> {
  const file = await createFile(path, { overwrite });
  try {
    const training = await trainClassifier(points, options);
    await writeModelFile(file, 'classifier', training.classifier.data);
    return training;
  } finally {
    await file.discard();
  }
}

type Files = Pick<ConvertOptions, 'open' | 'reading' | 'writing' | 'signal'>;

/** A folder's tiles keep their format unless one is named. */
async function writesLas(input: string, output: string, { reading, writing }: Files): Promise<boolean> {
  const format =
    writing.format ??
    formatOfPath(output)?.name ??
    (await listDataFiles(input, reading, () => undefined))[0].format;
  return ['las', 'laz', 'copc'].includes(format);
}

/** Writes the points with `predicted`, which in LAS and LAZ is also their class. */
export async function classifyFiles(
  context: QueryContext,
  classifier: Classifier,
  [input, output]: readonly [string, string],
  files: Files,
  options: ClassifyOptions,
): Promise<WriteResult & { switched?: number }> {
  const isLas = await writesLas(input, output, files);
  let switched: number | undefined;
  const written = await rewritePoints(context, input, output, files, async (all) => {
    const result = await classifier.classify(all, options);
    switched = result.switched;
    return isLas ? result.points.withColumn('classification', 'predicted') : result.points;
  });
  return { ...written, switched };
}
