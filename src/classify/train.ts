/** Training: one table of features serves the scored classifier and the final one. */
import { checkChoice, checkKeys, checkWhole } from '../checks.js';
import { type Column, type DataFrame, functions } from '../dataframe/index.js';
import { DataError, PointframeError, UsageError } from '../errors.js';
import { ClassMap, classesFrom } from '../metrics/index.js';
import { estimator, logisticRegression } from '../ml/index.js';
import { type ModelData } from '../ml/parts.js';
import { CLASSIFY_KEYS, Classifier, conditionOf } from './classifier.js';
import { type Cloud, cloudOf, densityOf, rangesOf } from './cloud.js';
import {
  type Adaptive,
  LEARNERS,
  type PointClass,
  type Recipe,
  RECIPE_NAMES,
  type TrainOptions,
} from './contract.js';
import { classesOf, lookUp, truthOf } from './labels.js';
import { type Models, predicting, switchSettings, tableOf } from './predict.js';
import { columnsOf, recipeNamed, referenceRecipe, SUCCESS_FEATURES, USUAL_ATTRIBUTES } from './recipes.js';
import { type ClassifierScores, scoreTable, truthColumns } from './scores.js';

const { expr, lit } = functions;

export interface Training {
  readonly classifier: Classifier;
  /** The points that it learnt from. */
  readonly rows: number;
  /** The scores on the held-out area, and that as a SQL condition if it was not given. */
  readonly heldOut?: ClassifierScores & { readonly area?: string };
}

const KEYS = [
  'label',
  'recipe',
  'learner',
  'attributes',
  'balanced',
  'holdOut',
  'noise',
  'maxRows',
  'seed',
  'classes',
  'ignore',
];
const HELD_SHARE = 0.2;
const LEAST_CLASS_ROWS = 100;
const USUAL_SWITCH = { voxel: [10, 10], threshold: 0.9 } as const;

interface Plan {
  readonly cloud: Cloud;
  readonly recipes: readonly Recipe[];
  readonly switching: Pick<Adaptive, 'voxel' | 'threshold'> | null;
  readonly fit: (rows: DataFrame, recipe: Recipe) => Promise<ModelData>;
}

function checkOptions(options: TrainOptions): void {
  checkKeys('trainClassifier', options, [...KEYS, ...CLASSIFY_KEYS]);
  const {
    recipe = 'stacked',
    learner = 'forest',
    attributes = [],
    noise = [],
    label = 'classification',
  } = options;
  checkChoice('recipe', recipe, RECIPE_NAMES);
  checkChoice('learner', learner, LEARNERS);
  if (!Array.isArray(attributes) || !Array.isArray(noise))
    throw new UsageError('BAD_OPTION', 'attributes and noise are lists.');
  if (attributes.includes(label))
    throw new UsageError('BAD_OPTION', `The label \`${label}\` cannot be an attribute too.`);
  for (const code of noise as number[]) checkWhole('A code of noise', code, 0, 2 ** 31 - 1);
}

/** A fifth of the rows at one end of their longer side, as SQL. */
async function stripOf(rows: DataFrame, end: 'low' | 'high', { job }: Cloud): Promise<string> {
  const share = end === 'low' ? HELD_SHARE : 1 - HELD_SHARE;
  const cuts = { x: `percentile(x, ${share})`, y: `percentile(y, ${share})` };
  const [found] = await rows
    .agg({ ...cuts, isWide: 'max(double(x)) - min(x) >= max(double(y)) - min(y)' })
    .collect(job);
  const axis = found.isWide ? 'x' : 'y';
  return `${axis} ${end === 'low' ? '<' : '>'} ${Number(Number(found[axis]).toPrecision(12))}`;
}

const lacksClasses = (error: unknown): boolean =>
  error instanceof PointframeError && ['ONE_CLASS', 'NO_LABELS'].includes(error.code);

async function fitModels({ cloud, recipes, switching, fit }: Plan, rows: DataFrame): Promise<Models> {
  const [recipe, averaged] = recipes;
  if (!switching) return { recipe, model: await fit(rows, recipe), adaptive: null };
  // The regression must learn from points that the first model has not seen.
  const strip = await stripOf(rows, 'low', cloud);
  const seen = rows.filter(`NOT ${strip}`);
  const model = await fit(seen, recipe);
  const second = { recipe: averaged, model: await fit(seen, averaged) };
  const unseen = predicting(model, rows.filter(strip), '_first').withColumn('_is_right', '_first = _label');
  const [{ share }] = await unseen.agg({ share: 'avg(int(_is_right))' }).collect(cloud.job);
  const regression = logisticRegression({ features: SUCCESS_FEATURES, label: '_is_right' });
  const isMixed = share !== null && share !== 0 && share !== 1;
  const success = isMixed ? (await regression.fit(unseen, cloud.job)).data : ((share as number | null) ?? 1);
  return { recipe, model, adaptive: { ...switching, second, success } };
}

/** Rethrows the lack of classes in a part of the points as what it is. */
function inPart(error: unknown): never {
  if (!lacksClasses(error)) throw error;
  throw new DataError(
    'ONE_CLASS',
    'The points that are left to learn from have fewer than two classes. Label more, or hold out less.',
  );
}

export async function trainClassifier(points: DataFrame, options: TrainOptions): Promise<Training> {
  checkOptions(options);
  const { recipe: name = 'stacked', label = 'classification', noise = [7, 18], holdOut, balanced } = options;
  const { learner = name === 'stacked' ? 'boosting' : 'forest' } = options;
  const maxRows = checkWhole('maxRows', options.maxRows ?? 500_000, 100, 2 ** 50);
  const seed = checkWhole('seed', options.seed ?? 0, 0, 2 ** 31 - 1);
  const switching = switchSettings(options, name === 'adaptive' ? USUAL_SWITCH : null);
  const mapping = await classesFrom(options);
  const classMap = new ClassMap(mapping);
  const cloud = cloudOf(points, options.attributes ?? [], noise, options);
  const truth = truthOf(cloud, label, classMap);
  const isHeld = holdOut ? conditionOf(holdOut) : lit(false);
  points.filter(isHeld);

  const classes = await classesOf(cloud, label, noise, mapping);
  const usual =
    name === 'stacked'
      ? USUAL_ATTRIBUTES.filter((usual) => points.columns.includes(usual) && usual !== label)
      : [];
  const measured = [...new Set([...(options.attributes ?? usual), ...(name === 'stacked' ? [] : ['z'])])];
  const [density, found] = await Promise.all([densityOf(cloud), rangesOf(cloud, measured)]);
  const attributes =
    options.attributes ??
    usual.filter((usual) => found.some(({ name, min, max }) => name === usual && min < max));
  const ranges = found
    .filter((range) => range.name === 'z' || attributes.includes(range.name))
    .map(({ name, min, max, mean, deviation }) => ({ name, min, max, mean, deviation }));
  const recipes = [
    recipeNamed(name, density!, attributes),
    ...(switching ? [referenceRecipe('averaged', attributes)] : []),
  ];
  const settings = {
    label: '_label',
    ...(balanced && { classWeights: 'balanced' as const }),
    ...(learner === 'forest' && { seed }),
  };
  const plan: Plan = {
    cloud,
    recipes,
    switching,
    fit: async (rows, recipe) =>
      (await estimator(learner, { ...settings, features: columnsOf(recipe) }).fit(rows, cloud.job)).data,
  };

  const kept = truthColumns(truth, classes);
  const wanted = truth.isNotNull().and(sampleOf(kept._label, classes, maxRows, seed));
  const table = tableOf(cloud, recipes, wanted, { ...kept, _held: isHeld }).cache();
  try {
    const area = holdOut === undefined ? await stripOf(table, 'high', cloud) : undefined;
    const [held, rest] = ['', 'NOT '].map((not) => table.filter(not + (area ?? '_held')));
    const warn = (message: string): void => points.context.engine.warn(message);
    let models: Models | undefined;
    let heldOut: Training['heldOut'];
    if (holdOut !== false && (await held.count(cloud.job)) === 0) {
      warn('The held-out area has no labelled point, so nothing is scored.');
    } else if (holdOut !== false) {
      models = await fitModels(plan, rest).catch((error: unknown) => {
        if (!area || !lacksClasses(error)) inPart(error);
        warn('Without the held-out area only one class is left, so nothing is scored.');
        return undefined;
      });
      heldOut = models && { ...(await scoreTable(cloud, held, models, classes)), area };
    }
    const learnt = area ? table : rest;
    if (area || !models) models = await fitModels(plan, learnt).catch(inPart);
    const profile = { density: density!, ranges };
    const classifier = new Classifier({ ...models, name, label, classes, mapping, noise, profile });
    return { classifier, rows: await learnt.count(cloud.job), heldOut };
  } finally {
    table.unpersist();
  }
}

/** Chooses by a hash of the coordinates, which no file boundary changes. A rare class keeps more of its points. */
function sampleOf(
  code: Column,
  classes: readonly PointClass[],
  maxRows: number,
  seed: number,
): Column<boolean> {
  const total = classes.reduce((sum, { rows }) => sum + rows, 0);
  if (total <= maxRows) return lit(true);
  const shares = classes.map(
    ({ code, rows }) => [code, Math.max(maxRows / total, LEAST_CLASS_ROWS / rows)] as const,
  );
  return expr<number>(`pmod(hash(x, y, z, ${seed}), 1073741824) / 1073741824`).lt(lookUp(code, shares));
}
