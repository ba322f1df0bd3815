import { connect, gradientBoosting, logisticRegression, randomForest } from 'pointframe';
import t from 'tap';
import { startCluster, TOKEN } from '../cluster/processes.js';
import { session } from '../support/session.js';
import { inPartitions, regions } from './tables.js';

t.setTimeout(300_000);

const table = regions(40_000, 1);
const threads = await session(t, { threads: 2 });
const cluster = await startCluster(t);
await cluster.addWorker();

/** Each with the job in which a worker dies: by then it holds cached rows, and perhaps a shuffle or odds. */
const ESTIMATORS = {
  forest: [randomForest({ trees: 12, seed: 7 }), 3],
  'forest in shares': [randomForest({ trees: 12, seed: 7, rowsPerTask: 15_000 }), 3],
  boosting: [gradientBoosting({ rounds: 4 }), 5],
  'boosting across partitions': [gradientBoosting({ rounds: 4, maxDepth: 2, rowsPerTask: 15_000 }), 16],
  logistic: [logisticRegression({ classWeights: { 9: 2 } }), 3],
};

for (const [name, [estimator, fatalJob]] of Object.entries(ESTIMATORS)) {
  await t.test(`${name}: a cluster that loses a worker gives the model that threads give`, async (t) => {
    const victim = await cluster.addWorker();
    let struck = false;
    const onProgress = ({ job, tasksDone }) => {
      if (job >= fatalJob && tasksDone > 0 && !struck) struck = victim.kill('SIGKILL') ?? true;
    };
    const pf = await connect({ master: cluster.url, token: TOKEN, onProgress, onWarning() {} });
    t.teardown(() => pf.close());
    const model = await estimator.fit(inPartitions(pf, table, 6));
    t.ok(struck, 'the worker died during the training');
    t.strictSame(model.data, (await estimator.fit(inPartitions(threads, table, 6))).data);
  });
}
