import { checkKeys } from '../checks.js';
import { type Column, type DataFrame, functions } from '../dataframe/index.js';
import { DataError } from '../errors.js';
import { type Classes, loadClasses } from '../metrics/index.js';
import { Model, type ModelKind, readModelFile, writeModelFile } from '../ml/parts.js';
import { createFile } from '../storage/index.js';
import { checkClassifier } from './check.js';
import { type Cloud, cloudOf, compareWithTraining } from './cloud.js';
import {
  type ClassifierData,
  type ClassifyOptions,
  type PointClass,
  type RecipeName,
  type ClassifierScoreOptions,
} from './contract.js';
import { truthOf } from './labels.js';
import { type Models, predictCloud, switchSettings, tableOf } from './predict.js';
import { reachOf } from './recipes.js';
import { type ClassifierScores, scoreTable, truthColumns } from './scores.js';

const { col, lit, when } = functions;

export type { ClassifierScores };

export const CLASSIFY_KEYS = ['voxel', 'threshold', 'unit', 'signal'];

/** A trained point classifier: a recipe for features, and a model. It belongs to no session. */
export class Classifier {
  /** @internal */
  constructor(/** @internal */ readonly data: ClassifierData) {}

  get recipe(): RecipeName {
    return this.data.name;
  }

  get learner(): ModelKind {
    return this.data.model.parameters.kind;
  }

  get classes(): readonly PointClass[] {
    return this.data.classes;
  }

  /** The columns that it needs beside x, y and z. */
  get attributes(): readonly string[] {
    return this.data.recipe.attributes;
  }

  /** The names and mappings that it was trained with, as `evaluate` takes them. */
  get mapping(): Classes {
    return this.data.mapping;
  }

  /** How far, in metres along x and y, another point may change a point's label. */
  get reach(): number {
    const { recipe, adaptive } = this.data;
    return reachOf(recipe) + Math.max(0, ...(adaptive?.voxel ?? []));
  }

  /** Of the adaptive recipe, those of its first model. */
  get featureImportances(): Record<string, number> {
    const own = Object.entries(new Model(this.data.model).featureImportances);
    return Object.fromEntries(
      own.map(([name, share]) => [this.attributes.includes(name) ? name : name.slice(1), share]),
    );
  }

  /**
   * The points, in their order, with a class code as `predicted`. Noise and withheld points keep their own.
   * It reads the points at once, and warns if they are unlike the training data.
   */
  async transform<Row>(
    points: DataFrame<Row>,
    options: ClassifyOptions = {},
  ): Promise<DataFrame<Row & { predicted: number }>> {
    return (await this.classify(points, options)).points;
  }

  /** @internal As `transform`, with the share of the points that the adaptive recipe switched to its second model. */
  async classify<Row>(
    points: DataFrame<Row>,
    options: ClassifyOptions = {},
  ): Promise<{ points: DataFrame<Row & { predicted: number }>; switched?: number }> {
    checkKeys('classify', options, [...CLASSIFY_KEYS, 'where']);
    const { cloud, models } = await this.prepare(points as DataFrame, options);
    const { table, switched } = await predictCloud(
      cloud,
      models,
      options.where === undefined ? undefined : conditionOf(options.where),
    );
    const { columns } = cloud.points;
    const isByte = this.classes.every(({ code }) => code >= 0 && code <= 255);
    const own = ['classification', this.data.label].find((name) => columns.includes(name));
    const fitsByte =
      isByte && (!own || cloud.points.relation.columns[columns.indexOf(own)].type.kind === 'uint8');
    const type = fitsByte ? 'uint8' : 'int32';
    const predicted = when(cloud.isUsable, col('_predicted').cast(type)).otherwise(
      (own ? col(own) : lit(null)).tryCast(type),
    );
    const kept = columns.filter((name) => name !== 'predicted').map((name) => col(name));
    const labelled = table.select(...kept, predicted.alias('predicted'));
    return { points: labelled as DataFrame<Row & { predicted: number }>, switched };
  }

  /** Classifies labelled points and compares. Truth is mapped as in the training, unless `classes` is given. */
  async score<Row>(points: DataFrame<Row>, options: ClassifierScoreOptions = {}): Promise<ClassifierScores> {
    checkKeys('score', options, [...CLASSIFY_KEYS, 'truth', 'where', 'classes', 'ignore']);
    const { truth = this.data.label, where, classes = this.mapping, ignore } = options;
    const classMap = await loadClasses({ classes, ignore });
    const { cloud, models } = await this.prepare(points as DataFrame, options);
    const recipes = [models.recipe, ...(models.adaptive ? [models.adaptive.second.recipe] : [])];
    const wanted = where === undefined ? cloud.isUsable : cloud.isUsable.and(conditionOf(where));
    const rows = tableOf(cloud, recipes, wanted, truthColumns(truthOf(cloud, truth, classMap), this.classes));
    const scores = await scoreTable(cloud, rows, models, this.classes);
    if (scores.evaluation.rows === 0)
      throw new DataError('NO_LABELS', `No point to score has a label in \`${truth}\`.`);
    return scores;
  }

  /** Writes one file, on disk or S3, for `loadClassifier` and the `classify` command. */
  async save(path: string, options: { readonly overwrite?: boolean } = {}): Promise<void> {
    await writeModelFile(await createFile(path, { overwrite: options.overwrite }), 'classifier', this.data);
  }

  private async prepare(
    points: DataFrame,
    options: ClassifyOptions,
  ): Promise<{ cloud: Cloud; models: Models }> {
    const { recipe, model, adaptive, noise, profile } = this.data;
    const settings = switchSettings(options, adaptive);
    const cloud = cloudOf(points, recipe.attributes, noise, options);
    await compareWithTraining(cloud, profile);
    return { cloud, models: { recipe, model, adaptive: adaptive && { ...adaptive, ...settings } } };
  }
}

/** False where the condition is null. */
export const conditionOf = (condition: string | Column<boolean>): Column<boolean> =>
  when(typeof condition === 'string' ? functions.expr<boolean>(condition) : condition, true).otherwise(false);

export async function loadClassifier(path: string): Promise<Classifier> {
  return new Classifier(await readModelFile(path, 'classifier', checkClassifier));
}
