/**
 * The random forest. A task grows whole trees, since the histograms of a deep tree's nodes are far larger than its
 * rows. Rows that one task cannot hold are dealt at random into shares, and the trees take turns over the shares.
 */
import { checkWhole } from '../checks.js';
import type { RoutedPacket } from '../rdd/index.js';
import { step } from './arguments.js';
import type { Fitted, ForestOptions, Tree } from './contract.js';
import type { DealParams, ForestParams, GrownTree, TreeSettings } from './forest-tasks.js';
import { type Learner, rowsPerTaskOf, type TrainingSet } from './training-set.js';

const TREES_PER_TASK = 4;

async function growForest(
  set: TrainingSet,
  count: number,
  rowsPerTask: number,
  settings: TreeSettings,
): Promise<Fitted> {
  const { engine, features, weights } = set;
  const { edges, blocks } = await set.binned();
  const shares = Math.ceil(set.rows / rowsPerTask);
  const used = Math.min(shares, count);
  const tasks: { share: number; trees: number[] }[] = [];
  for (let share = 0; share < used; share++) {
    for (let tree = share, turn = 0; tree < count; tree += used, turn++) {
      if (turn % TREES_PER_TASK === 0) tasks.push({ share, trees: [] });
      tasks.at(-1)!.trees.push(tree);
    }
  }

  const inputs = [set.tasks(tasks)];
  const table = shares === 1 ? await set.gather(blocks) : undefined;
  if (!table) {
    const dealing: DealParams = {
      starts: set.starts,
      stride: features + 1,
      shares,
      used,
      seed: settings.seed,
    };
    const dealt = engine.transform<RoutedPacket>([blocks], step('forest-tasks', 'dealRows', dealing));
    const ranges = tasks.map(({ share }) => ({ from: share, to: share + 1 }));
    inputs.push(engine.readShuffle(engine.shuffle(dealt, used), ranges));
  }
  const params: ForestParams = { ...settings, features, weights, table: table?.id };
  const growing = step('forest-tasks', 'growTrees', params, table && [table]);
  const trees: Tree[] = [];
  const importances = new Float64Array(features);
  for await (const { gains, ...tree } of set.documents<GrownTree>(inputs, growing)) {
    trees.push(tree);
    const total = gains.reduce((sum, gain) => sum + gain, 0) || 1;
    gains.forEach((gain, feature) => (importances[feature] += gain / total));
  }
  return { parameters: { kind: 'forest', edges, trees }, importances };
}

export const forest: Learner<ForestOptions> = {
  name: 'randomForest',
  options: ['trees', 'maxDepth', 'minLeafRows', 'featuresPerSplit', 'seed', 'rowsPerTask'],
  prepare(options, features) {
    const { trees = 100, maxDepth = 20, minLeafRows = 1, seed = 0 } = options;
    const { featuresPerSplit = Math.floor(Math.sqrt(features)) } = options;
    const settings = {
      maxDepth: checkWhole('maxDepth', maxDepth, 1, 64),
      minLeafRows: checkWhole('minLeafRows', minLeafRows, 1, 2 ** 30),
      featuresPerSplit: checkWhole('featuresPerSplit', featuresPerSplit, 1, features),
      seed: checkWhole('seed', seed, 0, 2 ** 32 - 1),
    };
    checkWhole('trees', trees, 1, 100_000);
    const rowsPerTask = rowsPerTaskOf(options, features);
    return (set) => growForest(set, trees, rowsPerTask, settings);
  },
};
