// One suite of jobs for every backend. Each takes a session, the inputs and a folder of its own, and gives its rows.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  connect,
  contains,
  count,
  features,
  gradientBoosting,
  knn,
  min,
  nearestPoints,
  randomForest,
  udf,
  writeStore,
} from 'pointframe';
import { collect, numbers, through } from '../rdd/steps.js';
import { seeded } from '../support/random.js';

const [SWEEPS, POINTS, BOXES] = [4, 3000, 5];

export async function writeInputs(folder) {
  const inputs = { points: join(folder, 'points'), boxes: join(folder, 'boxes.csv') };
  const random = seeded(9);
  const pf = await connect({ threads: 0 });
  const boxes = ['timestamp,id,class,cx,cy,cz,length,width,height,yaw'];
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const timestamp = 1_700_000_000_000_000_001n + BigInt(sweep);
    const [x, y, z] = [0, 1, 2].map(() => Float64Array.from({ length: POINTS }, () => random.between(0, 10)));
    const classification = Uint8Array.from(z, (height) => (height < 3 ? 2 : height < 7 ? 5 : 6));
    await pf
      .createDataFrame({ timestamp: new BigInt64Array(POINTS).fill(timestamp), x, y, z, classification })
      .write(join(inputs.points, `${sweep}.parquet`));
    for (let id = 0; id < BOXES; id++)
      boxes.push(`${timestamp},${id},car,${[0, 1, 2].map(() => random.between(2, 8))},4,3,2,${id}`);
  }
  writeFileSync(inputs.boxes, boxes.join('\n'));
  await pf.close();
  return inputs;
}

const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

export const JOBS = {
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
    const rounds = process.env.POINTFRAME_FULL_TESTS ? 100 : 2;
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
};
