/**
 * Gradient-boosted trees. Rows that one task can hold go to every thread, and a round is a task for each class.
 * More rows stay in their partitions, and each level of a tree is a job that sums histograms. Both give the same trees.
 */
import { checkBetween, checkWhole } from '../checks.js';
import { bytesOf } from '../columnar/index.js';
import type { Dataset, Packet } from '../rdd/index.js';
import { step } from './arguments.js';
import { type BoostedTree, type BoostSettings, growBoostedTree } from './boosted-tree.js';
import type { HistogramParams, TreeAndOdds, WholeTreeParams } from './boosting-tasks.js';
import { type BoostingOptions, type Fitted, scoredClasses, type Tree } from './contract.js';
import { encodeDocument } from './documents.js';
import { type Learner, rowsPerTaskOf, type TrainingSet } from './training-set.js';

interface Boosting {
  readonly set: TrainingSet;
  readonly blocks: Dataset<Packet>;
  readonly settings: BoostSettings;
  readonly priors: readonly number[];
  readonly rounds: number;
}

/** The most that the odds of all rows take where they travel whole. */
const MOST_ODDS_BYTES = 64 << 20;

async function* treesInTasks({
  set,
  blocks,
  settings,
  priors,
  rounds,
}: Boosting): AsyncGenerator<BoostedTree> {
  const table = await set.gather(blocks);
  const tasks = set.tasks(scoredClasses(priors.length).map((k) => ({ k })));
  let columns: Float32Array[] = priors.map((prior) => new Float32Array(set.rows).fill(prior));
  for (let round = 0; round < rounds; round++) {
    const odds = set.engine.broadcast(columns.map(bytesOf));
    try {
      const params: WholeTreeParams = { ...settings, table: table.id, odds: odds.id };
      const growing = step('boosting-tasks', 'growWholeTree', params, [table, odds]);
      columns = [];
      for await (const grown of set.documents<TreeAndOdds>([tasks], growing)) {
        columns.push(...grown.odds);
        // Copies, which let the odds go.
        yield { nodes: grown.nodes.slice(), values: grown.values.slice(), gains: grown.gains };
      }
    } finally {
      odds.destroy();
    }
  }
}

async function* treesAcrossPartitions(
  { set, blocks, settings, priors, rounds }: Boosting,
  rowsPerTask: number,
): AsyncGenerator<BoostedTree> {
  const { engine } = set;
  const rows = set.cache(set.joined(blocks, rowsPerTask / 8));
  const first = step('boosting-tasks', 'firstOdds', { priors, stride: settings.features + 1 });
  let odds = set.cache(engine.transform([rows], first));
  let earlier: Dataset<Packet> | undefined;
  for (let round = 0; round < rounds; round++) {
    const trees: BoostedTree[] = [];
    for (const k of scoredClasses(priors.length)) {
      const tree = await growBoostedTree(settings, async (nodes, wanted, into) => {
        const params: HistogramParams = { ...settings, k, nodes: [...nodes], wanted };
        const summing = step('boosting-tasks', 'sumHistograms', params);
        for await (const parts of set.documents<Float64Array[]>([rows, odds], summing)) {
          for (const [node, part] of parts.entries())
            for (let i = 0; i < part.length; i++) into[node][i] += part[i];
        }
      });
      trees.push(tree);
    }
    yield* trees;
    if (earlier) engine.uncache(earlier);
    earlier = odds;
    const next = step('boosting-tasks', 'nextOdds', { ...settings, trees: encodeDocument(trees) });
    odds = set.cache(engine.transform([rows, odds], next));
  }
}

async function boost(
  set: TrainingSet,
  rounds: number,
  rowsPerTask: number,
  options: Omit<BoostSettings, 'features' | 'weights'>,
): Promise<Fitted> {
  const { features, counts, rows } = set;
  const total = set.weights.reduce((sum, weight, k) => sum + weight * counts[k], 0);
  const priors = set.weights.map((weight, k) => (weight * counts[k]) / total);
  const settings = { ...options, features, weights: set.weights.map((weight) => (weight * rows) / total) };
  const { edges, blocks } = await set.binned();
  const job = { set, blocks, settings, priors, rounds };
  const fits = rows <= rowsPerTask && 4 * rows * counts.length <= MOST_ODDS_BYTES;
  const trees: Tree[] = [];
  const importances = new Float64Array(features);
  for await (const { gains, ...tree } of fits ? treesInTasks(job) : treesAcrossPartitions(job, rowsPerTask)) {
    trees.push(tree);
    gains.forEach((gain, feature) => (importances[feature] += gain));
  }
  return {
    parameters: { kind: 'boosting', edges, trees, intercepts: Float64Array.from(priors, Math.log) },
    importances,
  };
}

export const boosting: Learner<BoostingOptions> = {
  name: 'gradientBoosting',
  options: ['rounds', 'maxDepth', 'learningRate', 'l2', 'rowsPerTask'],
  prepare(options, features) {
    const { rounds = 100, maxDepth = 6, learningRate = 0.1, l2 = 1 } = options;
    const settings = {
      maxDepth: checkWhole('maxDepth', maxDepth, 1, 10),
      learningRate: checkBetween('learningRate', learningRate, 1e-6, 1),
      l2: checkBetween('l2', l2, 0, 1e9),
    };
    checkWhole('rounds', rounds, 1, 10_000);
    const rowsPerTask = rowsPerTaskOf(options, features);
    return (set) => boost(set, rounds, rowsPerTask, settings);
  },
};
