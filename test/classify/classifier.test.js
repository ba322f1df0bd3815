import { join } from 'node:path';
import { loadClassifier, loadModel, randomForest, trainClassifier } from 'pointframe';
import t from 'tap';
import { townTile } from '../../examples/support/town.js';
import { scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

t.setTimeout(300_000);

const warnings = [];
const pf = await session(t, { onWarning: (message) => warnings.push(message) });
const town = (...args) => pf.createDataFrame(townTile(...args));
const [labelled, unseen] = [town(0, 0, 45, 2), town(45, 0, 30, 2)];
const trained = await trainClassifier(labelled, { learner: 'forest' });
const { classifier } = trained;

const labelsOf = async (model, points, options) =>
  (await (await model.transform(points, options)).select('predicted').collect()).map(
    ({ predicted }) => predicted,
  );
const agreement = (a, b) => a.filter((value, i) => value === b[i]).length / a.length;
const expected = await labelsOf(classifier, unseen);

async function warningsOf(work) {
  warnings.length = 0;
  await work();
  return warnings.join('\n');
}

t.test('it scores a fifth of the area, learns from all, and labels another tile', async (t) => {
  t.equal(trained.rows, 4050);
  t.equal(trained.heldOut.evaluation.rows, await labelled.filter(trained.heldOut.area).count());
  t.ok(Math.abs(trained.heldOut.evaluation.rows - 810) < 5);
  t.match(
    classifier.classes,
    [2, 5, 6].map((code) => ({ code, name: String(code) })),
  );
  t.same(classifier.attributes, ['intensity', 'number_of_returns']);
  t.ok(agreement(expected, townTile(45, 0, 30, 2).classification) > 0.97);
  t.same(await (await classifier.transform(unseen)).drop('predicted').collect(), await unseen.collect());
  t.same(warnings, []);
});

t.test('labels of a held-out area reach no model', async (t) => {
  const options = { learner: 'logistic', holdOut: 'x > 30' };
  const relabelled = labelled.withColumn('classification', 'int(if(x > 30, 6, classification))');
  const [a, b] = await Promise.all([labelled, relabelled].map((points) => trainClassifier(points, options)));
  t.same(a.classifier.data.model.parameters, b.classifier.data.model.parameters);
  t.equal(a.rows, await labelled.filter('x <= 30').count());
});

t.test('noise and withheld points keep their labels, and change no other', async (t) => {
  const noise = unseen.withColumns({
    z: 'z + 1',
    classification: 'if(x < 55, 7, if(x < 65, 18, 9))',
    withheld: 'x >= 65',
  });
  const mixed = unseen.withColumn('withheld', 'false').unionByName(noise);
  const own = (await noise.collect()).map(({ classification }) => classification);
  t.same(await labelsOf(classifier, mixed), [...expected, ...own]);
  const { classifier: other, rows } = await trainClassifier(mixed, { learner: 'logistic', holdOut: false });
  t.same([rows, other.classes.length], [1800, 3]);
  const poles = await trainClassifier(mixed, { learner: 'logistic', holdOut: false, noise: [18] });
  t.same(
    poles.classifier.classes.map(({ code }) => code),
    [2, 5, 6, 7],
  );
});

t.test('labels depend neither on the partitions, nor on the origin, nor on the unit', async (t) => {
  const halves = unseen.filter('x < 60').union(unseen.filter('x >= 60'));
  const byPlace = async (points) => (await classifier.transform(points)).orderBy('x', 'y', 'z').collect();
  t.same(await byPlace(halves), await byPlace(unseen));
  t.ok(
    agreement(await labelsOf(classifier, unseen.withColumns({ x: 'x + 5e5', y: 'y + 6e6' })), expected) >
      0.99,
  );
  const feet = unseen.withColumns({ x: 'x / 0.3048', y: 'y / 0.3048', z: 'z / 0.3048' });
  t.notMatch(
    await warningsOf(async () =>
      t.ok(agreement(await labelsOf(classifier, feet, { unit: 'foot' }), expected) > 0.99),
    ),
    /density/,
  );
});

t.test('a region gets the labels that it has in the whole', async (t) => {
  const { x } = townTile(45, 0, 30, 2);
  t.same(
    await labelsOf(classifier, unseen, { where: 'x < 52' }),
    expected.filter((_, row) => x[row] < 52),
  );
});

t.test('degenerate points get defined labels', async (t) => {
  const at = (places) =>
    pf.createDataFrame(places.map(([x, y, z]) => ({ x, y, z, intensity: 900, number_of_returns: 1 })));
  const line = Array.from({ length: 30 }, (_, i) => [i, 0, 100]);
  for (const places of [Array(30).fill([1, 2, 100]), line, line.slice(0, 2)]) {
    const found = await labelsOf(classifier, at(places));
    t.ok(found.length === places.length && found.every((code) => [2, 5, 6].includes(code)));
  }
  t.same(await labelsOf(classifier, unseen.limit(0)), []);
  t.equal((await labelsOf(classifier, at([...line, [NaN, 0, 0]]))).at(-1), null);
  const few = at(line.slice(0, 6)).withColumn('classification', 'if(x < 3, 2, 6)');
  for (const recipe of ['stacked', 'adaptive']) t.equal((await trainClassifier(few, { recipe })).rows, 6);
});

t.test('it warns of points that are unlike its training data', async (t) => {
  const about = (points) => warningsOf(() => classifier.transform(points));
  t.match(await about(town(45, 0, 30, 8)), /density is [78].* learnt from [12]/);
  t.match(
    await about(unseen.withColumn('intensity', 'intensity / 256')),
    /100% of the points have intensity outside/,
  );
});

t.test('a small scene has its density, wherever it lies on the grid', async (t) => {
  for (const [corner, side] of [
    [8, 14],
    [9, 22],
    [9.5, 31],
  ]) {
    const points = town(corner, corner, side, 4);
    const { classifier } = await trainClassifier(points, {
      recipe: 'optimal',
      learner: 'logistic',
      holdOut: false,
      maxRows: 100,
    });
    const { density } = classifier.data.profile;
    t.ok(Math.abs(density / 4 - 1) < 0.2, `${density} per m² in ${side} m`);
  }
});

t.test('it warns of classes that will not do what they say', async (t) => {
  const poles = unseen.withColumn('classification', 'if(x < 46, 7, classification)');
  const names = { 2: 'ground', 5: 'tree', 6: 'house', 7: 'pole', 18: 'mast' };
  const path = join(scratchFolder(t), 'town.laz');
  await poles.write(path);
  const classes = { names, inputs: { 'town.*': { 1: 5 }, 'twon.*': { 1: 5 } } };
  const points = await pf.read(path);
  await warningsOf(() => trainClassifier(points, { classes, learner: 'logistic', holdOut: false }));
  t.equal(warnings.length, 2);
  t.match(warnings, [
    `call code 7 pole, but its ${await poles.filter('x < 46').count()} points are left out as noise`,
    'a mapping for twon.*, which matches no labelled file',
  ]);
});

t.test('bad input is an error', async (t) => {
  const withLabels = (sql) => trainClassifier(labelled.withColumn('classification', sql));
  await t.rejects(withLabels('if(x < 5, 7, 2)'), { code: 'ONE_CLASS', message: /class 2/ });
  await t.rejects(withLabels('0'), { code: 'NO_LABELS' });
  await t.rejects(withLabels('z'), { code: 'BAD_LABEL' });
  await t.rejects(withLabels("'ground'"), { code: 'BAD_LABEL' });
  await t.rejects(trainClassifier(labelled.drop('classification')), { message: /classification/ });
  await t.rejects(trainClassifier(labelled, { holdOut: 'classification <> 2' }), {
    message: /hold out less/,
  });
  await t.rejects(trainClassifier(labelled, { attributes: ['classification'] }), { code: 'BAD_OPTION' });
  await t.rejects(trainClassifier(labelled, { threshold: 0.5 }), { message: /adaptive/ });
  await t.rejects(classifier.transform(unseen.drop('intensity')), {
    code: 'MISSING_ATTRIBUTE',
    message: /intensity/,
  });
  const degrees = unseen.withColumns({ x: '4 + x / 1e5', y: '52 + y / 1e5' });
  await t.rejects(trainClassifier(degrees), { code: 'NOT_PROJECTED' });
  await t.rejects(labelsOf(classifier, degrees), { code: 'NOT_PROJECTED' });
});

t.test('a sample keeps a rare class whole', async (t) => {
  const rare = labelled.withColumn(
    'classification',
    'if(z > 113 AND classification = 5, 14, classification)',
  );
  const { rows, classifier: sampled } = await trainClassifier(rare, {
    maxRows: 500,
    learner: 'logistic',
    holdOut: false,
  });
  t.ok(rows > 450 && rows < 800, `${rows} rows`);
  t.same(sampled.data.model.labels, [2, 5, 6, 14]);
});

t.test('a classifier comes back from its file, and is not taken for a plain model', async (t) => {
  const [path, plain] = ['points.model', 'plain.model'].map((name) => join(scratchFolder(t), name));
  await classifier.save(path);
  t.same(await labelsOf(await loadClassifier(path), unseen), expected);
  await t.rejects(loadModel(path), { code: 'WRONG_MODEL' });
  await (await randomForest({ label: 'classification', trees: 1 }).fit(unseen)).save(plain);
  await t.rejects(loadClassifier(plain), { code: 'WRONG_MODEL' });
});

t.test('a file that lacks a setting is refused, and not run with a default', async (t) => {
  const path = join(scratchFolder(t), 'lacking.model');
  for (const spoil of [
    ({ recipe }) => delete recipe.heightCap,
    ({ recipe }) => delete recipe.sets[1].thinned,
    ({ recipe }) => delete recipe.ground.slope,
    ({ profile }) => delete profile.ranges[0].max,
    (data) => (data.name = 'adaptive'),
  ]) {
    const old = await loadClassifier(join(import.meta.dirname, 'version-1/stacked.model'));
    spoil(old.data);
    await old.save(path, { overwrite: true });
    await t.rejects(loadClassifier(path), { code: 'MODEL_DAMAGED', message: path });
  }
});

// These files are never written again: they stand for what users have stored.
t.test('classifiers of version 1 open, and label as well as they did', async (t) => {
  for (const [recipe, least] of [
    ['stacked', 0.97],
    ['adaptive', 0.85],
  ]) {
    const old = await loadClassifier(join(import.meta.dirname, `version-1/${recipe}.model`));
    t.ok((await old.score(unseen)).evaluation.overallAccuracy > least);
  }
});
