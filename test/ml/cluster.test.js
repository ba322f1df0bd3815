import { connect, gradientBoosting, logisticRegression, randomForest, trainClassifier } from 'pointframe';
import t from 'tap';
import { townTile } from '../../examples/support/town.js';
import { startCluster, TOKEN } from '../cluster/processes.js';
import { session } from '../support/session.js';
import { inPartitions, regions } from './tables.js';

t.setTimeout(300_000);

const table = regions(40_000, 1);
const threads = await session(t, { threads: 2 });
const cluster = await startCluster(t);
await cluster.addWorker();

const fitting = (estimator) => (pf) => estimator.fit(inPartitions(pf, table, 6));

async function classifying(pf) {
  const [a, b] = [0, 30].map((left) => pf.createDataFrame(townTile(left, 0, 30, 2)));
  return (await trainClassifier(a.union(b), { learner: 'forest', seed: 7, holdOut: false })).classifier;
}

/** Each with the job in which a worker dies: by then it holds cached rows, and perhaps a shuffle or odds. */
const TRAININGS = {
  forest: [fitting(randomForest({ trees: 12, seed: 7 })), 3],
  'forest in shares': [fitting(randomForest({ trees: 12, seed: 7, rowsPerTask: 15_000 })), 3],
  boosting: [fitting(gradientBoosting({ rounds: 4 })), 5],
  'boosting across partitions': [
    fitting(gradientBoosting({ rounds: 4, maxDepth: 2, rowsPerTask: 15_000 })),
    16,
  ],
  logistic: [fitting(logisticRegression({ classWeights: { 9: 2 } })), 3],
  'a point classifier': [classifying, 7],
};

for (const [name, [train, fatalJob]] of Object.entries(TRAININGS)) {
  await t.test(`${name}: a cluster that loses a worker gives the model that threads give`, async (t) => {
    const victim = await cluster.addWorker();
    let struck = false;
    const onProgress = ({ job, tasksDone }) => {
      if (job >= fatalJob && tasksDone > 0 && !struck) struck = victim.kill('SIGKILL') ?? true;
    };
    const pf = await connect({ master: cluster.url, token: TOKEN, onProgress, onWarning() {} });
    t.teardown(() => pf.close());
    const model = await train(pf);
    t.ok(struck, 'the worker died during the training');
    t.strictSame(model.data, (await train(threads)).data);
  });
}
