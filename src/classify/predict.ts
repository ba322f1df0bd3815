/** From a table of features to `_predicted`, by one model or by the adaptive strategy's two. */
import { checkBetween } from '../checks.js';
import { type Column, DataFrame, functions } from '../dataframe/index.js';
import { UsageError } from '../errors.js';
import { Model, type ModelData } from '../ml/parts.js';
import { cellAlong, type Cloud } from './cloud.js';
import type { Adaptive, AdaptiveScores, ClassifierData, SwitchOptions } from './contract.js';
import { columnsOf, withFeatures } from './recipes.js';

const { avg, col, count, expr, lit, sum, when } = functions;

export type Models = Pick<ClassifierData, 'recipe' | 'model' | 'adaptive'>;

const models = new WeakMap<ModelData, Model>();

/** One `Model` for each, which is sent to the executors once. */
export function predicting(
  data: ModelData,
  table: DataFrame,
  predicted: string,
  probabilities?: string,
): DataFrame {
  if (!models.has(data)) models.set(data, new Model(data));
  return models.get(data)!.transform(table, { predicted, probabilities });
}

export function switchSettings(
  given: SwitchOptions,
  usual: Pick<Adaptive, 'voxel' | 'threshold'> | null,
): Pick<Adaptive, 'voxel' | 'threshold'> | null {
  if (!usual) {
    if (given.voxel === undefined && given.threshold === undefined) return null;
    throw new UsageError('BAD_OPTION', 'voxel and threshold belong to the adaptive recipe.');
  }
  const { voxel = usual.voxel, threshold = usual.threshold } = given;
  const [x, y] = Array.isArray(voxel) ? (voxel as number[]) : [voxel as number, voxel as number];
  return {
    voxel: [checkBetween('voxel', x, 0.01, 1e6), checkBetween('voxel', y, 0.01, 1e6)],
    threshold: checkBetween('threshold', threshold, 0, 1),
  };
}

/** As `cache`, but `_file` and `_row` stay within reach. */
export function cached({ context, relation }: DataFrame): DataFrame {
  const { columns, hidden, plan } = relation;
  const all = new DataFrame(context, { plan, columns: [...columns, ...hidden], hidden: [] }).cache();
  return new DataFrame(context, { plan: all.relation.plan, columns, hidden });
}

/** Adds `_first`, the voxel `_i`, `_j`, and `_success`: the chance that `_first` is right. */
function firstStage(
  cloud: Cloud,
  table: DataFrame,
  model: ModelData,
  { success, voxel }: Adaptive,
): DataFrame {
  const first = predicting(model, table, '_first');
  const judged =
    typeof success === 'number'
      ? first.withColumn('_success', lit(success).cast('float64'))
      : predicting(success, first, '_is_right', '_success')
          .withColumn('_success', '_success[1]')
          .drop('_is_right');
  const along = (axis: 0 | 1): Column<number> => when(cloud.isUsable, cellAlong(cloud, axis, voxel[axis]));
  return judged.withColumns({ _i: along(0), _j: along(1) });
}

/** Adds `_switched`, in the rows' order, and gives its share of the points that have a voxel. */
async function withSwitches(
  cloud: Cloud,
  judged: DataFrame,
  threshold: number,
): Promise<{ table: DataFrame; switched: number }> {
  const voxels = judged
    .filter('_i IS NOT NULL')
    .groupBy('_i', '_j')
    .agg({ n: count(), _switched: avg('_success').lt(threshold) })
    .cache();
  const [{ share }] = await voxels.agg({ share: 'sum(if(_switched, n, 0)) / sum(n)' }).collect(cloud.job);
  const weak = voxels.filter('_switched').drop('n').hint('broadcast');
  const table = judged.join(weak, ['_i', '_j'], 'left').withColumn('_switched', 'coalesce(_switched, false)');
  return { table, switched: (share as number | null) ?? 0 };
}

const withSecond = (table: DataFrame, { second }: Adaptive): DataFrame =>
  predicting(second.model, table, '_second').withColumn('_predicted', 'if(_switched, _second, _first)');

/** Labels the cloud's points. The adaptive strategy computes its second features only for those that switch. */
export async function predictCloud(
  cloud: Cloud,
  { recipe, model, adaptive }: Models,
  where: Column<boolean> | undefined,
): Promise<{ table: DataFrame; switched?: number }> {
  const wanted = where && expr<boolean>('_wanted');
  const points = where ? cloud.points.withColumn('_wanted', where) : cloud.points;
  const chosen = (table: DataFrame): DataFrame => (wanted ? table.filter(wanted) : table);
  if (!adaptive)
    return { table: predicting(model, chosen(withFeatures(cloud, points, recipe, wanted)), '_predicted') };
  // A voxel is judged by all of its points, wanted or not.
  const judged = firstStage(cloud, withFeatures(cloud, points, recipe), model, adaptive);
  const spent = judged.columns.filter((name) => name.startsWith(recipe.sets[0].prefix));
  const { table, switched } = await withSwitches(cloud, cached(judged.drop(...spent)), adaptive.threshold);
  if (switched === 0) return { table: chosen(table).withColumn('_predicted', '_first'), switched };
  const needed = expr<boolean>('_switched').and(wanted ?? true);
  return {
    table: withSecond(chosen(withFeatures(cloud, table, adaptive.second.recipe, needed)), adaptive),
    switched,
  };
}

/** The rows of `where`, with the features of every stage, their coordinates, and the columns `kept`. */
export function tableOf(
  cloud: Cloud,
  recipes: readonly Models['recipe'][],
  where: Column<boolean>,
  kept: Record<string, Column>,
): DataFrame {
  const marked = cloud.points.withColumns({ ...kept, _wanted: where });
  const wanted = expr<boolean>('_wanted');
  const table = recipes.reduce((points, recipe) => withFeatures(cloud, points, recipe, wanted), marked);
  const names = new Set([...recipes.flatMap(columnsOf), 'x', 'y', ...Object.keys(kept)]);
  return table.filter(wanted).select(...[...names].map((name) => col(name)));
}

/** Labels the rows of `tableOf`. With the true codes in `_label`, it also says how the adaptive strategy did. */
export async function predictTable(
  cloud: Cloud,
  rows: DataFrame,
  { model, adaptive }: Models,
): Promise<{ table: DataFrame; scores?: AdaptiveScores }> {
  if (!adaptive) return { table: predicting(model, rows, '_predicted') };
  const usable = { ...cloud, isUsable: lit(true) };
  const judged = firstStage(usable, rows, model, adaptive).cache();
  const both = withSecond((await withSwitches(usable, judged, adaptive.threshold)).table, adaptive);
  const table = both
    .select('_truth', '_label', '_i', '_j', '_switched', '_first', '_second', '_predicted')
    .cache();
  const right = (name: string): Column<number> => sum<number>(`if(${name} = _label, 1, 0)`);
  const [scores] = await table
    .filter('_truth IS NOT NULL')
    .groupBy('_i', '_j')
    .agg({
      n: count(),
      s: sum('int(_switched)'),
      a: right('_first'),
      b: right('_second'),
      c: right('_predicted'),
    })
    .agg({
      switched: 'sum(s) / sum(n)',
      optimal: 'sum(a) / sum(n)',
      averaged: 'sum(b) / sum(n)',
      adaptive: 'sum(c) / sum(n)',
      bestPossible: 'sum(greatest(a, b)) / sum(n)',
    })
    .collect(cloud.job);
  judged.unpersist();
  return { table, scores: scores as unknown as AdaptiveScores };
}
