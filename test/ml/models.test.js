import { gradientBoosting, logisticRegression, randomForest } from 'pointframe';
import t from 'tap';
import { needsPeers, python } from '../support/environment.js';
import { cases, seeded } from '../support/random.js';
import { session } from '../support/session.js';
import { accuracy, clouds, inPartitions, regions } from './tables.js';

const pf = await session(t);
const TREES = {
  forest: (options) => randomForest({ trees: 20, ...options }),
  boosting: (options) => gradientBoosting({ rounds: 30, learningRate: 0.3, ...options }),
};
const ALL = { ...TREES, logistic: logisticRegression };

const probabilitiesOf = async (model, frame) =>
  (await model.transform(frame, { probabilities: 'p' }).select('p').collect()).map(({ p }) => p);
function farthest(ours, theirs) {
  const expected = theirs.flat();
  return Math.max(...ours.flat().map((p, i) => Math.abs(p - expected[i])));
}

for (const [name, make] of Object.entries(TREES)) {
  t.test(`${name} learns a curved rule, and what it rests on`, async (t) => {
    const model = await make().fit(pf.createDataFrame(regions(6000, 1)));
    t.ok((await accuracy(model, pf.createDataFrame(regions(2000, 2)))) > 0.96);
    t.same(model.classes, [2, 5, 9]);
    const { a, b, noise } = model.featureImportances;
    t.ok(noise < 0.05 && Math.abs(a + b + noise - 1) < 1e-12);
  });

  t.test(`${name} tells null from every number`, async (t) => {
    const rows = Array.from({ length: 300 }, (_, i) => ({
      a: i % 3 ? i % 7 : null,
      label: i % 3 ? 'there' : 'missing',
    }));
    const model = await make().fit(pf.createDataFrame(rows));
    const odd = pf.createDataFrame([null, NaN, -Infinity, Infinity, -1e300].map((a) => ({ a })));
    const found = await model.transform(odd).collect();
    t.same(
      found.map(({ predicted }) => predicted),
      ['missing', 'missing', 'there', 'there', 'there'],
    );
  });

  t.test(`${name} does not depend on the partitions`, async (t) => {
    const table = regions(3000, 3);
    for (const options of [{}, { rowsPerTask: 1100 }]) {
      const few = { ...options, ...(name === 'boosting' && { rounds: 2 }) };
      const [one, five] = await Promise.all([1, 5].map((n) => make(few).fit(inPartitions(pf, table, n))));
      t.strictSame(five.data, one.data);
    }
  });
}

t.test('boosting gives the same trees from summed histograms as in one task', async (t) => {
  for (const classes of [2, 5]) {
    const frame = inPartitions(pf, clouds(2001, classes, 4), 3);
    const options = { rounds: 3, maxDepth: 4, classWeights: 'balanced' };
    const summed = await gradientBoosting({ ...options, rowsPerTask: 100 }).fit(frame);
    t.strictSame(summed.data, (await gradientBoosting(options).fit(frame)).data);
  }
});

t.test('a forest learns from shares of rows that come sorted by class', async (t) => {
  const sorted = pf.createDataFrame(regions(9000, 5)).orderBy('label');
  const test = pf.createDataFrame(regions(2000, 6));
  for (const trees of [3, 20])
    t.ok((await accuracy(await randomForest({ trees, rowsPerTask: 2000 }).fit(sorted), test)) > 0.9);
});

t.test("a forest's seed changes it, and its limits hold", async (t) => {
  const frame = pf.createDataFrame(regions(1000, 7));
  const treeOf = async (options) =>
    (await randomForest({ trees: 1, ...options }).fit(frame)).data.parameters.trees[0];
  t.notSame(await treeOf({ seed: 1 }), await treeOf({ seed: 2 }));
  t.equal((await treeOf({ maxDepth: 2 })).values.length, 4 * 3);
  const leaves = (await treeOf({ minLeafRows: 200 })).values.length / 3;
  t.ok(leaves >= 3 && leaves <= 5);
});

t.test("boosting's first stump is the best by brute force, with Newton's values", async (t) => {
  for (let seed = 0; seed < cases(5, 100); seed++) {
    const random = seeded(seed);
    const rows = Array.from({ length: 200 }, () => ({ a: random.int(30), b: random.int(9) }));
    for (const row of rows) row.label = random.chance((row.a + 3 * row.b) / 60);
    const prior = rows.filter(({ label }) => label).length / rows.length;
    const leafOf = (part) => {
      const gradient = part.reduce((sum, { label }) => sum + prior - label, 0);
      const hessian = part.length * prior * (1 - prior);
      return {
        value: -gradient / (hessian + 1),
        score: hessian < 1 ? -Infinity : gradient ** 2 / (hessian + 1),
      };
    };
    const stumps = ['a', 'b'].flatMap((name) =>
      Array.from({ length: 30 }, (_, limit) => {
        const leaves = [false, true].map((side) => leafOf(rows.filter((row) => row[name] > limit === side)));
        return {
          score: leaves[0].score + leaves[1].score,
          of: (row) => leaves[Number(row[name] > limit)].value,
        };
      }),
    );
    const best = stumps.reduce((a, b) => (b.score > a.score ? b : a));
    const expected = rows.map((row) => 1 / (1 + ((1 - prior) / prior) * Math.exp(-best.of(row))));
    const frame = pf.createDataFrame(rows);
    const model = await gradientBoosting({ rounds: 1, maxDepth: 1, learningRate: 1 }).fit(frame);
    const found = (await probabilitiesOf(model, frame)).map(([, p]) => p);
    t.ok(farthest(found, expected) < 1e-5, `seed ${seed}`);
  }
});

t.test("logistic regression has scikit-learn's probabilities", needsPeers, async (t) => {
  const tables = [2, 4].map((classes) => clouds(300, classes, classes));
  const theirs = python(
    `
import json, sys
import numpy as np
from sklearn.linear_model import LogisticRegression
answers = []
for *columns, label in json.loads(sys.argv[1]):
    x = np.array(columns).T
    x = (x - x.mean(0)) / x.std(0)
    answers.append(LogisticRegression(C=0.5, class_weight={0: 1, 1: 3, 2: 1, 3: 1}, tol=1e-10).fit(x, label).predict_proba(x).tolist())
print(json.dumps(answers))`,
    JSON.stringify(tables.map((table) => Object.values(table).map((values) => [...values]))),
  );
  for (const [i, table] of tables.entries()) {
    const frame = inPartitions(pf, table, 3);
    const model = await logisticRegression({ l2: 2, classWeights: { 1: 3 } }).fit(frame);
    t.ok(farthest(await probabilitiesOf(model, frame), theirs[i]) < 3e-3);
  }
});

for (const [name, make] of Object.entries(ALL)) {
  t.test(`${name} gives the weighted shares where features tell nothing`, async (t) => {
    const frame = pf.createDataFrame(
      Array.from({ length: 4000 }, (_, i) => ({ a: 0.1, label: i % 4 === 0 })),
    );
    for (const [classWeights, share] of [
      [undefined, 0.25],
      ['balanced', 0.5],
      [{ true: 9 }, 0.75],
    ]) {
      const model = await make({ classWeights }).fit(frame);
      const [[no, yes]] = await probabilitiesOf(model, frame.limit(1));
      t.ok(Math.abs(yes - share) < 0.01 && Math.abs(no + yes - 1) < 1e-6, `${yes} for ${share}`);
      t.same(model.featureImportances, { a: 0 });
    }
  });

  t.test(`${name} takes any type of label, null labels and a class of three rows`, async (t) => {
    const rows = Array.from({ length: 203 }, (_, i) => ({
      a: i < 200 ? i % 2 : 5,
      b: null,
      label: i < 200 ? BigInt(i % 2) : 70n,
    }));
    const frame = pf.createDataFrame([...rows, { a: 1, b: Infinity, label: null }]);
    const model = await make({ classWeights: 'balanced' }).fit(frame);
    t.strictSame(model.classes, [0n, 1n, 70n]);
    t.equal(await model.transform(frame).filter('predicted = label').count(), 203);
    t.equal(await model.transform(frame.limit(0)).count(), 0);
  });

  t.test(`${name} refuses what it cannot learn from`, async (t) => {
    const frame = pf.createDataFrame([1, 2].map((a) => ({ a, text: 'x', label: a })));
    await t.rejects(make().fit(frame.filter('a = 1')), { code: 'ONE_CLASS', message: /`label` is 1/ });
    await t.rejects(make().fit(frame.filter('a = 3')), { code: 'NO_LABELS' });
    await t.rejects(make().fit(frame.withColumn('label', 'a / 4')), { message: /holds 0.25/ });
    const ids = Int32Array.from({ length: 300 }, (_, i) => i);
    await t.rejects(make().fit(pf.createDataFrame({ a: ids, label: ids })), {
      message: /more than 256 classes/,
    });
    await t.rejects(make({ features: ['text'] }).fit(frame), { code: 'BAD_FEATURE' });
    await t.rejects(make({ features: ['label'] }).fit(frame), { code: 'BAD_OPTION' });
    await t.rejects(make({ label: 'lable' }).fit(frame), { message: /lable/ });
    await t.rejects(make({ numTrees: 3 }).fit(frame), { message: /not numTrees/ });
    await t.rejects(make({ classWeights: { 1: -1 } }).fit(frame), { message: /weight of class 1/ });
    await t.rejects(make().fit(frame, { signal: AbortSignal.abort() }), { name: 'AbortError' });
    const model = await make().fit(frame);
    t.throws(() => model.transform(frame.drop('a')), { name: 'QueryError', message: /\ba\b/ });
    t.throws(() => model.transform(model.transform(frame)), { code: 'DUPLICATE_COLUMN' });
  });
}

t.test('one model may run twice in a query, and its columns may go unread', async (t) => {
  const frame = pf.createDataFrame(regions(50, 8));
  const model = await randomForest({ trees: 3 }).fit(frame);
  const once = model.transform(frame, { predicted: 'first', probabilities: 'p' });
  const twice = model.transform(once.withColumn('a', '-a'), { probabilities: 'q' });
  const rows = await twice.collect();
  t.same(
    rows.map(({ p }) => p),
    await probabilitiesOf(model, frame),
  );
  t.same(
    rows.map(({ q }) => q),
    await probabilitiesOf(model, frame.withColumn('a', '-a')),
  );
  t.same(await once.select('label', 'b').collect(), await frame.select('label', 'b').collect());
});

t.test('a regression that runs out of iterations says so', async (t) => {
  const warnings = [];
  const heard = await session(t, { onWarning: (message) => warnings.push(message) });
  const frame = heard.createDataFrame(regions(500, 1));
  await logisticRegression().fit(frame);
  t.same(warnings, []);
  await logisticRegression({ maxIterations: 2 }).fit(frame);
  t.match(warnings, [/had not settled after 2 iterations/]);
});

t.test('a stump that may try every feature never splits on noise', async (t) => {
  const frame = pf.createDataFrame(regions(2000, 1));
  const noiseOf = async (featuresPerSplit) =>
    (await randomForest({ trees: 30, maxDepth: 1, featuresPerSplit }).fit(frame)).featureImportances.noise;
  t.equal(await noiseOf(3), 0);
  t.ok((await noiseOf(1)) > 0.1);
});
