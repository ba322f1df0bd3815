// What the RDD API does on every backend, checked against plain arrays.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DataError } from 'pointframe';
import { seeded } from '../../support/random.js';
import { unordered } from '../../support/session.js';

const upTo = (length) => Array.from({ length }, (_, i) => i);
const add = (a, b) => a + b;
const sameSet = (found, expected) => assert.deepEqual(unordered(found), unordered(expected));
const partitionsOf = (rdd) => rdd.mapPartitions((items) => [items]).collect();
export const shufflesOf = async (rdd) =>
  (await rdd.toDebugString()).match(/\) shuffle \[\d+\]$/gm)?.length ?? 0;

export function groups(pairs) {
  const found = new Map();
  for (const [key, value] of pairs) (found.get(key) ?? found.set(key, []).get(key)).push(value);
  return found;
}

export function randomPairs(seed, length, keys) {
  const random = seeded(seed);
  return upTo(length).map((i) => [random.int(keys), i]);
}

/** Only the driver needs to see `folder`. */
export async function operations(t, pf, folder) {
  await t.test('narrow transformations', async () => {
    const limit = 10;
    const sums = pf
      .parallelize([3, 14, 15, 9], 2)
      .filter((n) => n < limit)
      .map((n) => [n % 2, n])
      .reduceByKey((a, b) => a + b);
    assert.deepEqual(await sums.collect(), [[1, 12]]);
    const numbers = pf.range(0, 3000, 1, 3);
    assert.deepEqual(
      await numbers.flatMap((n) => [n, -n]).collect(),
      upTo(3000).flatMap((n) => [n, -n]),
    );
    assert.deepEqual(await pf.range(10, 0, -3).collect(), [10, 7, 4, 1]);
    assert.deepEqual(await pf.range(2).keyBy(String).mapValues(Math.cos).collect(), [
      ['0', 1],
      ['1', Math.cos(1)],
    ]);
    assert.deepEqual(
      await pf
        .parallelize([['a', 2]])
        .flatMapValues(upTo)
        .values()
        .collect(),
      [0, 1],
    );
    assert.deepEqual(
      await numbers.mapPartitionsWithIndex(async (i, items) => [[i, items.length]]).collect(),
      upTo(3).map((i) => [i, 1000]),
    );
    const evens = numbers.streamPartitions(async function* (items) {
      for await (const n of items) if (n % 2 === 0) yield n;
    });
    assert.deepEqual(
      await evens.zipWithIndex().collect(),
      upTo(1500).map((i) => [2 * i, i]),
    );
    assert.deepEqual(await partitionsOf(pf.range(2).union(pf.range(2, 5)).coalesce(2)), [
      [0, 1],
      [2, 3, 4],
    ]);
    assert.deepEqual(
      await pf
        .union([pf.parallelize([]), pf.range(0)])
        .sortBy(Number)
        .zipWithIndex()
        .collect(),
      [],
    );
    const sample = await numbers.sample(0.3, { seed: 5 }).collect();
    assert.ok(Math.abs(sample.length - 900) < 100);
    assert.deepEqual(await numbers.sample(0.3, { seed: 5 }).collect(), sample);
    assert.notDeepEqual(await numbers.sample(0.3).collect(), sample);
    assert.ok(Math.abs((await numbers.sample(2, { withReplacement: true }).count()) - 6000) < 300);
  });

  await t.test('wide transformations', async () => {
    const [left, right] = [randomPairs(1, 3000, 200), randomPairs(2, 150, 300)];
    const [a, b] = [pf.parallelize(left, 3), pf.parallelize(right, 2)];
    const [lefts, rights] = [groups(left), groups(right)];
    sameSet(await a.groupByKey().collect(), [...lefts]);
    sameSet(
      await a.reduceByKey(add, 4).collect(),
      [...lefts].map(([key, values]) => [key, values.reduce(add)]),
    );
    sameSet(
      await a
        .aggregateByKey(
          [],
          (list, n) => (list.push(n), list),
          (x, y) => x.concat(y),
        )
        .collect(),
      [...lefts],
    );
    sameSet(
      await a
        .combineByKey(
          String,
          (text, n) => `${text},${n}`,
          (x, y) => `${x},${y}`,
        )
        .collect(),
      [...lefts].map(([key, values]) => [key, values.join()]),
    );
    const both = [...new Set([...lefts.keys(), ...rights.keys()])].map((key) => [
      key,
      [lefts.get(key) ?? [], rights.get(key) ?? []],
    ]);
    sameSet(await a.cogroup(b).collect(), both);
    const orNone = (values) => (values.length > 0 ? values : [undefined]);
    const full = both.flatMap(([key, [xs, ys]]) =>
      orNone(xs).flatMap((x) => orNone(ys).map((y) => [key, [x, y]])),
    );
    sameSet(await a.fullOuterJoin(b).collect(), full);
    sameSet(
      await a.join(b, { partitions: 3, by: 'range' }).collect(),
      full.filter(([, pair]) => !pair.includes(undefined)),
    );
    sameSet(
      await a.leftOuterJoin(b).collect(),
      full.filter(([, [x]]) => x !== undefined),
    );
    sameSet(
      await a.rightOuterJoin(b).collect(),
      full.filter(([, [, y]]) => y !== undefined),
    );
    sameSet(
      await a.subtractByKey(b).collect(),
      left.filter(([key]) => !rights.has(key)),
    );
    sameSet(await a.keys().distinct().collect(), [...lefts.keys()]);
    assert.deepEqual(
      await a.sortByKey().collect(),
      left.toSorted(([x], [y]) => x - y),
    );
    assert.deepEqual(
      await a.sortBy(([key]) => `${key}`, { descending: true, partitions: 5 }).collect(),
      left.toSorted(([x], [y]) => (`${x}` < `${y}`) - (`${x}` > `${y}`)),
    );
    assert.deepEqual(
      (await partitionsOf(a.repartition(4))).map((items) => items.length),
      [750, 750, 750, 750],
    );
    const ranges = await partitionsOf(a.partitionBy({ partitions: 4, by: 'range' }).keys());
    assert.ok(
      ranges.every((keys, i) => keys.length > 500 && Math.min(...keys) > Math.max(...(ranges[i - 1] ?? []))),
    );
    assert.deepEqual(
      await partitionsOf(a.partitionBy({ partitions: 2, by: (key) => key % 2 })),
      [0, 1].map((odd) => left.filter(([key]) => key % 2 === odd)),
    );
  });

  await t.test('actions', async () => {
    const numbers = pf.range(0, 5000, 1, 4);
    assert.equal(await numbers.count(), 5000);
    assert.deepEqual(await numbers.take(1300), upTo(1300));
    assert.equal(await numbers.filter((n) => n > 4000).first(), 4001);
    assert.deepEqual(await numbers.top(3), [4999, 4998, 4997]);
    assert.deepEqual(await numbers.takeOrdered(3, { by: (n) => n % 2000 }), [0, 2000, 4000]);
    assert.equal(await pf.parallelize([...'abc'], 5).reduce(add), 'abc');
    assert.equal(await numbers.fold(0, add), 12_497_500);
    assert.deepEqual(
      await numbers.aggregate(
        new Set(),
        (set, n) => set.add(n % 3),
        (x, y) => new Set([...x, ...y]),
      ),
      new Set([0, 1, 2]),
    );
    assert.deepEqual(
      await numbers.keyBy((n) => n < 10).countByKey(),
      new Map([
        [true, 10],
        [false, 4990],
      ]),
    );
    const seen = [];
    for await (const n of pf.range(1e12)) if (seen.push(n) === 3) break;
    assert.deepEqual(seen, [0, 1, 2]);
  });

  await t.test('files', async () => {
    const lines = upTo(300).map((i) => 'é'.repeat(i % 7));
    mkdirSync(join(folder, 'in'));
    writeFileSync(join(folder, 'in/a.txt'), `\ufeff${lines.join('\r\n')}`);
    writeFileSync(join(folder, 'in/b.txt.gz'), gzipSync('x\ny\n'));
    const text = await pf.textFile(join(folder, 'in'), 5);
    assert.deepEqual(await text.collect(), [...lines, 'x', 'y']);
    assert.deepEqual(await (await pf.fileNames(join(folder, 'in/*.txt*'))).map(basename).collect(), [
      'a.txt',
      'b.txt.gz',
    ]);
    assert.deepEqual(await (await pf.binaryFiles(join(folder, 'in/*.gz'))).values().collect(), [
      gzipSync('x\ny\n'),
    ]);
    await pf.parallelize(['a', 1], 3).saveAsTextFile(join(folder, 'text'));
    assert.deepEqual(
      upTo(3).map((i) => readFileSync(join(folder, `text/part-0000${i}.txt`), 'utf8')),
      ['', 'a\n', '1\n'],
    );
    await text.keyBy((line) => BigInt(line.length)).saveAsObjectFile(join(folder, 'objects'));
    assert.deepEqual(
      await (await pf.objectFile(join(folder, 'objects'))).collect(),
      [...lines, 'x', 'y'].map((line) => [BigInt(line.length), line]),
    );
    await assert.rejects(text.map((line) => line === 'y' && line.nope.nothing).count(), (error) => {
      assert.match(error.message, /Partition \d+ .*b\.txt\.gz.*TypeError/);
      const [, line, column] = /operations\.js:(\d+):(\d+)/.exec(error.stack.split('\n')[1]);
      const source = readFileSync(import.meta.filename, 'utf8').split('\n');
      return source[line - 1].startsWith('nothing', column - 1);
    });
  });

  await t.test('broadcasts, and accumulators that count a partition once', async () => {
    const [names, count] = [pf.broadcast(new Map([[1, 'one']])), pf.accumulator()];
    const kinds = pf.accumulator(new Set(), (all, more) => new Set([...all, ...more]));
    const named = pf.range(0, 5000, 1, 2).map((n) => (count.add(1), names.value.get(n)));
    assert.deepEqual(await named.take(2), [undefined, 'one']);
    await named.sortBy(String).count();
    await named.foreach(async (name) => kinds.add(new Set([name])));
    assert.deepEqual([count.value, kinds.value], [5000, new Set([undefined, 'one'])]);
    await assert.rejects(named.map(() => count.value).count(), { code: 'ACCUMULATOR_IN_TASK' });
    names.destroy();
    assert.throws(() => named.map(() => names.value), {
      message: /`names` is a broadcast that has been destroyed/,
    });
  });

  await t.test('a cache and a checkpoint keep what was computed', async () => {
    const drawn = pf
      .range(0, 4, 1, 2)
      .map((n) => [n, Math.random()])
      .cache();
    const first = await drawn.collect();
    assert.deepEqual(await drawn.collect(), first);
    const checkpoints = join(folder, 'checkpoints');
    pf.setCheckpointDir(checkpoints);
    assert.deepEqual(await drawn.checkpoint().collect(), first);
    assert.deepEqual(await drawn.unpersist().collect(), first);
    assert.match(await drawn.toDebugString(), /^\(2\) checkpoint \[\d+\]$/);
    assert.equal(readdirSync(checkpoints).length, 1);
    const onDisk = pf.range(1).map(Math.random).persist('disk');
    const kept = await onDisk.first();
    await onDisk.count();
    assert.equal(await onDisk.first(), await onDisk.first());
    assert.notEqual(await onDisk.unpersist().first(), kept);
  });

  await t.test('a module is sent along with its files and its state', async () => {
    mkdirSync(join(folder, 'lib'));
    writeFileSync(join(folder, 'lib/words.txt'), 'a b');
    writeFileSync(join(folder, 'base.cjs'), 'exports.base = 7;');
    const source = `import { readFileSync } from 'node:fs'; import { base } from '../base.cjs';
      let words;
      export const word = (i) => (words ??= readFileSync(new URL('./words.txt', import.meta.url), 'utf8').split(' '))[i] + base;`;
    writeFileSync(join(folder, 'lib/words.mjs'), source);
    const { word } = await import(join(folder, 'lib/words.mjs'));
    assert.throws(() => pf.range(2).map((i) => word(i)), { message: /`word` uses `import.meta`/ });
    const words = await pf.addModule(join(folder, 'lib/words.mjs'));
    assert.deepEqual(
      await pf
        .range(2)
        .map((i) => word(i) + words.word(0))
        .collect(),
      ['a7a7', 'b7a7'],
    );
  });

  await t.test("pointframe's own errors come back as themselves", async () => {
    const failing = pf.range(1).map(() => {
      throw new DataError('MINE', 'no');
    });
    await assert.rejects(failing.count(), (error) => error instanceof DataError && error.code === 'MINE');
  });
}
