import { features, trainClassifier } from 'pointframe';
import t from 'tap';
import { Model } from '#dist/ml/parts.js';
import { townTile } from '../../examples/support/town.js';
import { session } from '../support/session.js';

t.setTimeout(300_000);

const pf = await session(t, { onWarning() {} });
const [labelled, unseen] = [townTile(0, 0, 45, 1.5), townTile(45, 0, 40, 1.5)].map((tile) =>
  pf.createDataFrame(tile),
);
const { classifier } = await trainClassifier(labelled, { recipe: 'adaptive', holdOut: false });

/** Both forests' labels and the chance of success for every point, straight from the definitions. */
async function everywhere() {
  const { model, adaptive } = classifier.data;
  const cubes = {
    radius: [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5],
    neighborhood: 'cube',
    precision: 'float32',
  };
  let table = unseen.withColumn('_z', 'z');
  for (const combine of ['optimal', 'averaged'])
    table = features(table, { ...cubes, combine, prefix: `_${combine}_` });
  table = new Model(model).transform(table, { predicted: 'first' });
  table = new Model(adaptive.second.model).transform(table, { predicted: 'second' });
  return new Model(adaptive.success).transform(table, { probabilities: 'chances' }).collect();
}

const rows = await everywhere();
const share = (points, holds) => points.filter(holds).length / rows.length;

t.test('the forests take the basic eleven, and the regression nine of them', async (t) => {
  const { model, adaptive } = classifier.data;
  t.same(
    [model, adaptive.second.model, adaptive.success].map(({ features }) => features.length),
    [11, 11, 9],
  );
  t.notOk(adaptive.success.features.some((name) => /saliency_surface|z_range/.test(name)));
});

t.test('voxels switch by the rule, and the report is that of brute force', async (t) => {
  const voxel = [7, 12];
  const keyOf = ({ x, y }) => `${Math.floor(x / voxel[0])} ${Math.floor(y / voxel[1])}`;
  const voxels = new Map();
  for (const row of rows) voxels.set(keyOf(row), [...(voxels.get(keyOf(row)) ?? []), row]);
  const chanceIn = (points) => points.reduce((sum, { chances }) => sum + chances[1], 0) / points.length;
  const sorted = [...voxels.values()].map(chanceIn).sort((a, b) => a - b);
  const middle = sorted.length >> 1;

  for (const threshold of [0, (sorted[middle] + sorted[middle + 1]) / 2]) {
    const switches = (row) => chanceIn(voxels.get(keyOf(row))) < threshold;
    const chosen = (row) => (switches(row) ? row.second : row.first);
    const { points, switched } = await classifier.classify(unseen, { voxel, threshold });
    t.same(
      (await points.collect()).map(({ predicted }) => predicted),
      rows.map(chosen),
    );
    t.equal(switched, share(rows, switches));
    const region = await classifier.transform(unseen, { voxel, threshold, where: 'y < 17' });
    t.same(
      (await region.collect()).map(({ predicted }) => predicted),
      rows.filter(({ y }) => y < 17).map(chosen),
    );

    const right = (points, name) => share(points, (row) => row[name] === row.classification);
    const brute = {
      switched,
      optimal: right(rows, 'first'),
      averaged: right(rows, 'second'),
      adaptive: share(rows, (row) => chosen(row) === row.classification),
      bestPossible: [...voxels.values()].reduce(
        (sum, own) => sum + Math.max(right(own, 'first'), right(own, 'second')),
        0,
      ),
    };
    const { adaptive, evaluation } = await classifier.score(unseen, { voxel, threshold });
    for (const [name, value] of Object.entries(brute)) t.ok(Math.abs(adaptive[name] - value) < 1e-12, name);
    t.equal(evaluation.overallAccuracy, adaptive.adaptive);
  }
});
