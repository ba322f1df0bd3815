// One suite of jobs for every backend. Each takes a session, the inputs and a folder of its own, and gives its rows.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  checkAnnotations,
  compactStore,
  connect,
  contains,
  count,
  features,
  gradientBoosting,
  heightAboveGround,
  joinVolumes,
  knn,
  knnJoin,
  label,
  loadClassifier,
  logisticRegression,
  mapTiles,
  min,
  nearestPoints,
  radiusJoin,
  randomForest,
  removeOutliers,
  score,
  thin,
  toCrs,
  trainClassifier,
  udf,
  validate,
  writeStore,
} from 'pointframe';
import { townTile } from '../../examples/support/town.js';
import { collect, numbers, through } from '../rdd/steps.js';
import { writeFiles } from '../support/drives.js';
import { cases, seeded } from '../support/random.js';

const [SWEEPS, POINTS, BOXES] = [4, 3000, 5];

export async function writeInputs(folder) {
  const names = { points: 'points', boxes: 'boxes.csv', detections: 'detections.csv', town: 'town.laz' };
  const inputs = Object.fromEntries(Object.entries(names).map(([key, name]) => [key, join(folder, name)]));
  const random = seeded(9);
  const pf = await connect({ threads: 0 });
  const boxes = ['timestamp,id,class,cx,cy,cz,length,width,height,yaw'];
  const detections = [`${boxes[0]},score`];
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const timestamp = 1_700_000_000_000_000_001n + BigInt(sweep);
    const [x, y, z] = [0, 1, 2].map(() => Float64Array.from({ length: POINTS }, () => random.between(0, 10)));
    const classification = Uint8Array.from(z, (height) => (height < 3 ? 2 : height < 7 ? 5 : 6));
    await pf
      .createDataFrame({ timestamp: new BigInt64Array(POINTS).fill(timestamp), x, y, z, classification })
      .write(join(inputs.points, `${sweep}.parquet`));
    for (let id = 0; id < BOXES; id++) {
      const box = `${timestamp},${id},car,${[0, 1, 2].map(() => random.between(2, 8))}`;
      boxes.push(`${box},4,3,2,${id}`);
      detections.push(`${box},${random.between(1, 5)},3,2,${id},${random.next()}`);
    }
  }
  writeFileSync(inputs.boxes, boxes.join('\n'));
  writeFileSync(inputs.detections, detections.join('\n'));
  await pf.createDataFrame(townTile(0, 0, 45, 1)).write(inputs.town);
  await pf.close();
  return inputs;
}

const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

const collectAll = (frames) => Promise.all(frames.map((frame) => frame.collect()));

async function classify(pf, inputs, folder, options) {
  const [town, model, out] = [
    await pf.read(inputs.town),
    join(folder, 'town.model'),
    join(folder, 'out.laz'),
  ];
  await (await trainClassifier(town, options)).classifier.save(model);
  await (await (await loadClassifier(model)).transform(town)).write(out);
  return [digest(readFileSync(model)), await (await pf.read(out)).collect()];
}

const SLICE = {
  'closures, and values in the order of their maps'(pf) {
    const modulus = 7;
    return pf
      .range(0, 2000, 1, 5)
      .map((n) => [n % modulus, { n: BigInt(n), third: n / 3, zero: -0, bytes: Uint8Array.of(n) }])
      .groupByKey(3)
      .collect();
  },

  'a union, a join, a sort and a coalesced shuffle'(pf) {
    const pairs = (start) => pf.range(start, start + 300, 1, 2).map((n) => [n % 50, 1 / (n + 1)]);
    const sums = pf.union([pairs(0), pf.parallelize([]), pairs(1000)]).reduceByKey((a, b) => a + b, 3);
    return sums
      .join(pairs(7))
      .sortBy(([, [sum]]) => sum, { partitions: 3 })
      .coalesce(2)
      .collect();
  },

  async 'a broadcast, a cache that outlives it, and an accumulator'(pf) {
    const names = pf.broadcast(new Map([[0, 'even']]));
    const calls = pf.accumulator();
    const named = pf
      .range(0, 100, 1, 3)
      .map((n) => (calls.add(1), [names.value.get(n % 2) ?? 'odd', n]))
      .cache();
    const sums = await named.reduceByKey((a, b) => a + b, 2).collect();
    names.destroy();
    return [sums, await named.coalesce(1).collect(), await named.take(2), calls.value];
  },

  async 'a loop that caches each round'(pf) {
    let values = pf.range(0, 9, 1, 2);
    for (let round = 1; round <= 10; round++) {
      const before = values;
      values = before.map((n) => n / 3 + round).cache();
      await values.count();
      before.unpersist();
    }
    return values.collect();
  },

  'merged reducers, and a reducer split by its maps'({ context: { engine } }) {
    const shuffle = engine.shuffle(through(engine, numbers(engine, 4, 10), 'route', { reducers: 4 }), 4);
    const pieces = [
      [0, 1],
      [1, 4],
    ].map((maps) => ({ from: 3, to: 4, maps }));
    return collect(engine, engine.readShuffle(shuffle, [{ from: 0, to: 3 }, ...pieces]));
  },

  async 'a shuffle and results that outgrow memory'(pf) {
    const blocks = pf
      .range(0, 48, 1, 3)
      .map((n) => [n % 2, Uint32Array.from({ length: 100_000 }, (_, at) => Math.imul(at + n, 0x9e3779b1))])
      .partitionBy({ partitions: 3, by: (key) => 2 * key });
    const digests = [];
    for await (const [, block] of blocks) digests.push(digest(block));
    return digests;
  },

  async 'SQL, with a function of the user'(pf, inputs) {
    (await pf.read(inputs.points)).createOrReplaceTempView('points');
    const width = 2;
    pf.registerFunction(
      'band',
      udf({ args: ['float64'], returns: 'int32' }, (x) => Math.floor(x / width)),
    );
    const rows = await pf.sql(`
      SELECT band, classification, height, rank() OVER (PARTITION BY band ORDER BY height) AS place
      FROM (SELECT band(x) AS band, classification, avg(z) AS height FROM points GROUP BY 1, 2)
      ORDER BY 1, 2`);
    return rows.collect();
  },

  async 'the volume join'(pf, inputs) {
    return (await pf.read(inputs.points))
      .join(await pf.readVolumes(inputs.boxes), (p, b) =>
        p.timestamp.eq(b.timestamp).and(contains(b.volume, p.x, p.y, p.z)),
      )
      .groupBy('timestamp', 'id')
      .agg({ points: count(), least: min('x') })
      .collect();
  },

  async 'the volume join, with both sides shuffled'(pf, inputs) {
    return (await pf.read(inputs.points))
      .join(await pf.readVolumes(inputs.boxes), (p, b) => contains(b.volume, p.x, p.y, p.z), {
        shuffle: true,
      })
      .groupBy('id')
      .agg({ points: count(), least: min('x') })
      .collect();
  },

  async 'the store, and a LAZ file'(pf, inputs, folder) {
    const [path, cut] = ['store', 'cut.laz'].map((name) => join(folder, name));
    await writeStore(await pf.read(inputs.points), path);
    const store = await pf.read(path);
    await store.filter('x < 3 AND y > 5').select('x', 'y', 'z').write(cut);
    return [await (await nearestPoints(store, [5, 5, 5], 9)).collect(), await (await pf.read(cut)).collect()];
  },

  async neighbours(pf, inputs, folder) {
    const path = join(folder, 'spacing.csv');
    await knn(await pf.read(inputs.points), { k: 4 })
      .select('x', { spacing: 'distances[3]' })
      .write(path);
    return readFileSync(path, 'utf8').split('\n');
  },

  async features(pf, inputs) {
    return features(await pf.read(inputs.points), { radius: 1 }).collect();
  },

  async 'training, and predicting'(pf, inputs) {
    const points = await pf.read(inputs.points);
    const options = { features: ['x', 'y', 'z'], label: 'classification', maxDepth: 3 };
    const rounds = cases(2, 100);
    const rows = [];
    for (const learner of [
      randomForest({ ...options, trees: 4 }),
      gradientBoosting({ ...options, rounds }),
    ]) {
      const model = await learner.fit(points);
      rows.push(await model.transform(points.filter('x < 1'), { probabilities: 'p' }).collect());
    }
    return rows;
  },

  'training a classifier, and classifying'(pf, inputs, folder) {
    return classify(pf, inputs, folder, { learner: 'forest', holdOut: false });
  },

  async 'validating labels, and scoring detections'(pf, inputs) {
    const drive = { points: await pf.read(inputs.points), volumes: await pf.readVolumes(inputs.boxes) };
    const predicted = "CASE WHEN classification = 5 THEN 'car' ELSE 'background' END";
    const { confusion } = await validate(drive, { predicted, by: 'range' });
    const scores = await score(drive.volumes, await pf.readDetections(inputs.detections), { metric: 'iou' });
    return [scores.meanAp, ...(await collectAll([confusion, scores.errors]))];
  },

  async "a checkpoint, and the user's own module"(pf, _, folder) {
    writeFiles(folder, { 'triple.mjs': 'export const triple = (n) => 3 * n;' });
    const { triple } = await pf.addModule(pathToFileURL(join(folder, 'triple.mjs')));
    pf.setCheckpointDir(join(folder, 'checkpoints'));
    return pf
      .range(0, 50, 1, 2)
      .map((n) => triple(n))
      .checkpoint()
      .takeSample(5);
  },

  // Executors are sent the packages and the assets that these need.
  async 'codecs, and another CRS'(pf, inputs, folder) {
    const path = join(folder, 'moved.parquet');
    const town = (await pf.read(inputs.town, { crs: 'EPSG:25831' })).select('x', 'y', 'z');
    await toCrs(town, 'EPSG:4326').write(path, { compression: 'zstd' });
    return (await pf.read(path)).collect();
  },
};

const REST = {
  'the default classifier': (pf, inputs, folder) => classify(pf, inputs, folder, {}),

  'the adaptive classifier': (pf, inputs, folder) => classify(pf, inputs, folder, { recipe: 'adaptive' }),

  async 'training on rows that stay in their partitions'(pf, inputs) {
    const points = await pf.read(inputs.points);
    const options = { features: ['x', 'y', 'z'], label: 'classification' };
    const trees = { ...options, maxDepth: 3, rowsPerTask: 4000 };
    const learners = [
      randomForest({ ...trees, trees: 6 }),
      gradientBoosting({ ...trees, rounds: 2 }),
      logisticRegression({ ...options, l2: 1000 }),
    ];
    const models = await Promise.all(learners.map((learner) => learner.fit(points)));
    return collectAll(models.map((model) => model.transform(points.filter('x < 1'), { probabilities: 'p' })));
  },

  async 'a store that is appended to and compacted'(pf, inputs, folder) {
    const [points, path] = [await pf.read(inputs.points), join(folder, 'store')];
    for (const half of ['x < 5', 'x >= 5'])
      await writeStore(points.filter(half), path, { append: true, curves: 2 });
    await compactStore(await pf.read(path));
    return (await pf.read(path)).collect();
  },

  async 'joins of neighbours, thinning, the ground and tiles'(pf, inputs) {
    const town = (await pf.read(inputs.town)).select('x', 'y', 'z');
    const poles = town.filter('x < 2');
    return collectAll([
      knn(town, { k: 4, approximate: { a: 2, curves: 2 } }),
      knnJoin(poles, town, { k: 2 }),
      radiusJoin(poles, town, { radius: 1.5 }),
      thin(removeOutliers(town), { size: 2 }),
      heightAboveGround(town),
      mapTiles(town, (_, length) => ({ length: [length] }), { length: 'int32' }, { radius: 2 }),
    ]);
  },

  async 'labels, checks and moving volumes'(pf, inputs) {
    const drive = { points: await pf.read(inputs.points), volumes: await pf.readVolumes(inputs.boxes) };
    return collectAll([
      await label(drive),
      await checkAnnotations(drive),
      joinVolumes(drive.points, drive.volumes, { interpolate: true, margin: 0.1 }).groupBy('id').count(),
    ]);
  },
};

export const JOBS = cases(SLICE, { ...SLICE, ...REST });
