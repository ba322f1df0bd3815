import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gradientBoosting, loadModel, logisticRegression, randomForest } from 'pointframe';
import t from 'tap';
import { scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';
import { regions } from './tables.js';

const pf = await session(t);
const frame = pf.createDataFrame(regions(200, 1));
const folder = scratchFolder(t);
const outputOf = (model) => model.transform(frame, { probabilities: 'p' }).collect();

t.test('a model comes back from its file as it was', async (t) => {
  for (const estimator of [
    randomForest({ trees: 5 }),
    gradientBoosting({ rounds: 5 }),
    logisticRegression(),
  ]) {
    const model = await estimator.fit(frame);
    const path = join(folder, model.kind);
    await model.save(path);
    await t.rejects(model.save(path), { name: 'StorageError' });
    const loaded = await loadModel(path);
    t.same(await outputOf(loaded), await outputOf(model));
    t.same(loaded.featureImportances, model.featureImportances);
  }
});

// These files are never written again: they stand for what users have stored.
t.test('files of version 1 open, and predict as they did', async (t) => {
  const rows = pf.createDataFrame([-4, 0.1, 4].map((a) => ({ a })));
  for (const kind of ['forest', 'boosting', 'logistic']) {
    const model = await loadModel(join(import.meta.dirname, `version-1/${kind}.model`));
    const found = await model.transform(rows).collect();
    t.same([model.kind, ...found.map(({ predicted }) => predicted)], [kind, 'low', 'middle', 'high']);
  }
});

t.test('a file that is no whole model is refused by name', async (t) => {
  const model = await randomForest({ trees: 2 }).fit(frame);
  const path = join(folder, 'damaged');
  await model.save(path);
  const whole = readFileSync(path);
  const faults = [
    ['NOT_A_MODEL', Buffer.alloc(0)],
    ['NOT_A_MODEL', Buffer.from('x,y,z\n1,2,3\n4,5,6\n')],
    ['MODEL_VERSION', Buffer.from(whole).fill(2, 8, 9)],
    ['MODEL_DAMAGED', whole.subarray(0, 12)],
    ['MODEL_DAMAGED', whole.subarray(0, -5)],
    ['MODEL_DAMAGED', Buffer.from(whole).fill(7, 300, 304)],
  ];
  for (const [code, bytes] of faults) {
    writeFileSync(path, bytes);
    await t.rejects(loadModel(path), { code, message: path });
  }
  model.data.parameters.trees[0].nodes[1] = 0;
  await model.save(path, { overwrite: true });
  await t.rejects(loadModel(path), { code: 'MODEL_DAMAGED', message: /bad node/ });
});
