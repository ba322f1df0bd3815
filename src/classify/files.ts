/** The entry file for the commands: training into a file, and classifying files into files. */
import type { DataFrame, QueryContext, WriteResult } from '../dataframe/index.js';
import { DataError, FormatError } from '../errors.js';
import { formatOfPath, listDataFiles, sourcePointFormat } from '../formats/index.js';
import { writeModelFile } from '../ml/parts.js';
import { checkOutput, type ConvertOptions, rewritePoints } from '../pointcloud/index.js';
import { createFile } from '../storage/index.js';
import type { Classifier, ClassifierScores } from './classifier.js';
import { checkAttributes } from './cloud.js';
import type { ClassifierScoreOptions, ClassifyOptions, TrainOptions } from './contract.js';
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

const LAS_FORMATS = ['las', 'laz', 'copc'];
/** Earlier point formats have five bits for the class. */
const FIRST_WIDE_FORMAT = 6;

function checkCodesFit({ classes }: Classifier, name: string, pointFormat = FIRST_WIDE_FORMAT): void {
  const most = pointFormat < FIRST_WIDE_FORMAT ? 31 : 255;
  const codes = classes.map(({ code }) => code).filter((code) => code < 0 || code > most);
  if (codes.length === 0) return;
  const remedy = codes.every((code) => code >= 0 && code <= 255) ? '--point-format 6' : 'another format';
  throw new DataError(
    'BAD_LABEL',
    `${name}: point format ${pointFormat} holds classes from 0 to ${most}, and the model has ${codes.join(', ')}. Write with ${remedy}, or train with --classes that map those codes to others.`,
  );
}

/**
 * Finds what would otherwise fail only after the features, or pass as nulls: an output in the way, a file without an
 * attribute, and classes that the output cannot hold. It returns whether the output is LAS or LAZ.
 */
async function checkFiles(
  classifier: Classifier,
  [input, output]: readonly [string, string],
  { open, reading, writing }: Files,
): Promise<boolean> {
  const listed = await listDataFiles(input, reading, () => undefined);
  const paths = listed.map(({ entry }) => entry.path);
  const isTiled = await checkOutput(input, paths, output, writing);
  const isLas = LAS_FORMATS.includes(writing.format ?? formatOfPath(output)?.name ?? listed[0].format);
  const checkCodes = (points: DataFrame, name: string): void => {
    const written = writing.pointFormat ?? sourcePointFormat(points.relation.columns);
    if (isLas) checkCodesFit(classifier, name, written);
  };
  if (!isTiled) checkCodes(await open(input, reading), output);
  for (const path of paths) {
    const tile = await open(path, reading).catch((error: unknown) => {
      if (!(reading.skipBadFiles && error instanceof FormatError)) throw error;
    });
    if (!tile) continue;
    checkAttributes(tile, classifier.attributes, `the points of ${path}`);
    if (isTiled) checkCodes(tile, path);
  }
  return isLas;
}

/** Writes the points with `predicted`, which in LAS and LAZ is also their class. With `scoring`, it scores them too. */
export async function classifyFiles(
  context: QueryContext,
  classifier: Classifier,
  [input, output]: readonly [string, string],
  files: Files,
  options: ClassifyOptions,
  scoring?: ClassifierScoreOptions,
): Promise<WriteResult & { switched?: number; scores?: ClassifierScores }> {
  const isLas = await checkFiles(classifier, [input, output], files);
  // Before the writing, which may replace the input.
  const scores =
    scoring && (await classifier.score(await files.open(input, files.reading), { ...options, ...scoring }));
  // Tiles get only those columns of the input that they had, and some may have had labels of an earlier run.
  const open: Files['open'] = async (path, reading) => {
    const points = await files.open(path, reading);
    return points.columns.includes('predicted') ? points.drop('predicted') : points;
  };
  let switched: number | undefined;
  const written = await rewritePoints(context, input, output, { ...files, open }, async (all) => {
    const result = await classifier.classify(all, options);
    switched = result.switched;
    return isLas ? result.points.withColumn('classification', 'predicted') : result.points;
  });
  return { ...written, switched, scores };
}
