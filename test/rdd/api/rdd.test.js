import assert from 'node:assert/strict';
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { scratchFolder } from '../../support/environment.js';
import { cases, seeded } from '../../support/random.js';
import { session, unordered } from '../../support/session.js';
import { COLUMNS, VALUES } from '../values/samples.js';
import { groups, operations, randomPairs, shufflesOf } from './operations.js';

t.setTimeout(120_000);

for (const threads of [0, 2]) {
  await t.test(`on ${threads} threads`, async (t) =>
    operations(t, await session(t, { threads }), scratchFolder(t)),
  );
}

const pf = await session(t);
const add = (a, b) => a + b;

await t.test('keys compare by value', async (t) => {
  const keys = [
    { a: 1, b: [2n] },
    { b: [2n], a: 1 },
    NaN,
    NaN,
    -0,
    0,
    1,
    1n,
    '1',
    new Set([1, 2]),
    new Set([2, 1]),
    null,
    undefined,
  ];
  const counts = await pf
    .parallelize(keys, 5)
    .map((key) => [key, 1])
    .reduceByKey(add)
    .sortByKey()
    .collect();
  t.strictSame(counts, [
    [undefined, 1],
    [null, 1],
    [-0, 2],
    [1, 1],
    [1n, 1],
    [NaN, 2],
    ['1', 1],
    [keys[0], 2],
    [keys[9], 2],
  ]);
});

await t.test('what is partitioned alike is not shuffled', async (t) => {
  const pairs = pf.parallelize(randomPairs(1, 100, 10), 3);
  const byRest = (divisor) => ({ partitions: 3, by: (key) => key % divisor });
  for (const partitioning of [() => 3, () => byRest(3)]) {
    const [a, b] = [pairs.partitionBy(partitioning()), pairs.reduceByKey(add, partitioning())];
    t.equal(await shufflesOf(a.filter(Boolean).cache().join(b.mapValues(String)).groupByKey()), 2);
    t.equal(await shufflesOf(a.map((pair) => pair).reduceByKey(add, partitioning())), 2);
    const kept = a.mapPartitions((items) => items, { preservesPartitioning: true });
    t.equal(await shufflesOf(kept.reduceByKey(add, partitioning())), 1);
    t.equal(await shufflesOf(a.reduceByKey(add).join(pairs)), 2);
    t.equal(await a.reduceByKey(add).join(pairs).count(), 100);
  }
  const unlike = pairs.partitionBy(byRest(2)).join(pairs.reduceByKey(add, byRest(3)));
  t.same([await shufflesOf(unlike), await unlike.count()], [3, 100]);
  t.equal(await pairs.sortByKey({ descending: true }).join(pairs.reduceByKey(add)).count(), 100);
});

await t.test('spilling changes no bit', async (t) => {
  const tight = await session(t, { memory: '400KB' });
  const pairs = randomPairs(3, 30_000, 8000).map(([key, i]) => [`k${key}`, 1 / (i + 1)]);
  const jobs = (rdd) => [
    rdd.reduceByKey(add, 1),
    rdd.groupByKey(1),
    rdd.join(rdd.sample(0.1), 1),
    rdd.keys().distinct(1),
  ];
  const [spilled, held] = [tight, pf].map((each) => jobs(each.parallelize(pairs, 3)));
  for (const [i, job] of spilled.entries()) {
    const [found, expected] = [await job.collect(), await held[i].collect()];
    assert.notDeepEqual(found, expected, 'parts on disk come in an order of their own');
    assert.deepEqual(unordered(found), unordered(expected));
    assert.deepEqual(await job.collect(), found);
  }
  assert.deepEqual(unordered(await spilled[1].collect()), unordered([...groups(pairs)]));
  for (const descending of [false, true]) {
    const sorted = tight
      .parallelize(pairs, 3)
      .sortBy(([key]) => Number(key.slice(1)), { descending, partitions: 2 });
    assert.deepEqual(
      await sorted.collect(),
      pairs.toSorted(([a], [b]) => (a.slice(1) - b.slice(1)) * (descending ? -1 : 1)),
    );
  }
});

await t.test('values keep their order where keys are too many to combine before the shuffle', async (t) => {
  const keyed = pf.range(0, 300_000, 1, 1).keyBy((n) => n % 140_000);
  const lists = keyed.combineByKey(
    Array.of,
    (list, n) => [...list, n],
    (a, b) => a.concat(b),
  );
  const right = lists.filter(
    ([key, list]) => list.length === (key < 20_000 ? 3 : 2) && list.every((n, i) => n === key + 140_000 * i),
  );
  t.equal(await right.count(), 140_000);
});

await t.test('every line is read once, wherever the splits fall', async (t) => {
  const path = join(scratchFolder(t), 'lines.txt');
  for (let seed = 0; seed < cases(12, 200); seed++) {
    const random = seeded(seed);
    const longest = seed % 6 === 0 ? 1_500_000 : 5;
    const lines = Array.from({ length: 1 + random.int(6) }, () => 'ü'.repeat(random.int(longest)));
    writeFileSync(path, lines.join('\n') + (lines.at(-1) === '' || random.chance(0.5) ? '\n' : ''));
    const found = await (await pf.textFile(path, 1 + random.int(12))).collect();
    assert.ok(found.length === lines.length && found.every((line, i) => line === lines[i]), `seed ${seed}`);
  }
  writeFileSync(path, Buffer.from('ok\ncaf\xe9\n', 'latin1'));
  await t.rejects((await pf.textFile(path)).count(), {
    code: 'NOT_UTF8',
    message: /lines.txt: the line at byte 3/,
  });
  writeFileSync(`${path}.gz`, 'plain');
  await t.rejects((await pf.textFile(`${path}.gz`)).count(), { code: 'BAD_GZIP' });
});

await t.test('stored values of version 1 open, and damage is noticed', async (t) => {
  const path = join(scratchFolder(t), 'part.values');
  cpSync(join(import.meta.dirname, 'version-1.values'), path);
  assert.deepEqual(await (await pf.objectFile(path)).collect(), [VALUES, ...COLUMNS].flat());
  const whole = readFileSync(path);
  const damaged = [
    [whole.subarray(0, -8), /cut off/],
    [whole.subarray(0, 100), /cut off/],
    [whole.with(40, ~whole[40]), /damaged/],
    [whole.with(8, 2), /version 2/],
    ['text', /not a file of RDD values/],
  ];
  for (const [bytes, message] of damaged) {
    writeFileSync(path, bytes);
    await t.rejects((await pf.objectFile(path)).count(), { code: 'BAD_OBJECT_FILE', message });
  }
});

await t.test('a thousand iterations keep little on disk', async (t) => {
  const looping = await session(t);
  const folder = scratchFolder(t);
  looping.setCheckpointDir(folder);
  let state = looping.range(0, 4, 1, 1).keyBy((n) => n % 2);
  let most = 0;
  for (let i = 1; i <= 1000; i++) {
    const step = looping.broadcast(i);
    const next = state
      .map(([key, n]) => [key, n + step.value])
      .reduceByKey(add)
      .cache();
    if (i % 25 === 0) next.checkpoint();
    await next.count();
    state.unpersist();
    state = next;
    most = Math.max(most, readdirSync(folder).length);
  }
  t.same(await state.sortByKey().values().collect(), [500_503, 500_505]);
  t.ok(most < 15, `at most ${most} of 40 checkpoints at a time`);
  await looping.close();
  t.same(readdirSync(folder), []);
});

await t.test('takeSample gives every item the same chance, however uneven the partitions', async (t) => {
  const uneven = pf.union([pf.range(0, 2, 1, 1), pf.range(2, 10, 1, 2)]);
  const drawn = new Array(10).fill(0);
  for (let seed = 0; seed < 300; seed++) {
    const items = await uneven.takeSample(3, { seed });
    assert.equal(new Set(items).size, 3);
    for (const item of items) drawn[item]++;
  }
  // Each is expected 90 times, with a standard deviation of 8.
  t.ok(
    drawn.every((times) => Math.abs(times - 90) < 30),
    `${drawn}`,
  );
  t.same(await uneven.takeSample(3), await uneven.takeSample(3, { seed: 0 }));
  t.same((await uneven.takeSample(20)).sort(), await uneven.collect());
  await t.rejects(uneven.takeSample(false, 3, 1), /takeSample takes the options { seed, signal }/);
  t.throws(() => uneven.collectAsMap(), { code: 'SPARK_NAME', message: /new Map/ });
});

await t.test('lineage thousands deep overflows no stack', async (t) => {
  let deep = pf.range(1);
  for (let i = 0; i < 3000; i++) deep = deep.sample(1);
  t.same(await deep.collect(), [0]);
});

await t.test('wrong calls and wrong data are refused', async (t) => {
  const numbers = pf.range(3);
  t.throws(() => numbers.map('x'), { message: 'map takes a function, not a string.' });
  t.throws(() => numbers.filter(async () => false), { message: /filter cannot wait/ });
  t.throws(() => numbers.repartition(0), { message: /partitions is a whole number from 1/ });
  t.throws(() => numbers.sample(false, 0.5), { code: 'BAD_ARGUMENT' });
  t.throws(() => numbers.sortBy(Number, false), { code: 'BAD_ARGUMENT' });
  t.throws(() => numbers.checkpoint(), { code: 'NO_CHECKPOINT_FOLDER' });
  t.throws(() => numbers.union(Promise.resolve()), { message: /await it first/ });
  t.throws(() => pf.parallelize([{ at: [new URL('file:///')] }]), {
    message: /item.at\[0\] is an instance of URL/,
  });
  await t.rejects(numbers.reduceByKey(add).count(), { code: 'NOT_A_PAIR' });
  await t.rejects(numbers.flatMap(String).count(), { code: 'NOT_ITERABLE' });
  await t.rejects(
    numbers
      .keyBy(Number)
      .partitionBy({ partitions: 2, by: (n) => n })
      .count(),
    { message: /from 0 to 1, not 2/ },
  );
  await t.rejects(pf.range(0).reduce(add), { code: 'EMPTY_RDD' });
  const path = join(scratchFolder(t), 'out');
  await t.rejects(numbers.keyBy(Number).saveAsTextFile(path), { code: 'NOT_TEXT' });
  t.notOk(existsSync(path));
  await numbers.saveAsTextFile(path);
  await t.rejects(numbers.saveAsTextFile(path), { name: 'StorageError' });
  await numbers.saveAsTextFile(path, { overwrite: true });
  await t.rejects((await pf.textFile(path)).saveAsTextFile(path, { overwrite: true }), {
    name: 'StorageError',
  });
  const sorted = numbers.sortBy((n) => -n);
  await t.rejects(sorted.collect({ signal: AbortSignal.abort() }), { name: 'AbortError' });
  t.same(await sorted.collect(), [2, 1, 0]);
});

await t.test('the habits of arrays and of Spark are refused where they would change an answer', async (t) => {
  const rdd = (await session(t, { threads: 0 })).parallelize(['3', '1', '2']);
  t.throws(() => rdd.sortBy((a, b) => a - b), /not one that compares two/);
  t.throws(() => rdd.sortBy(Number, { ascending: false }), /descending, partitions }, not ascending/);
  t.throws(() => rdd.sample(0.5, 42), /seed, withReplacement }, not a number/);
  for (const start of [100, 0, '', null, [], new Map(), { total: 0 }])
    await t.rejects(
      rdd.reduce((a, b) => a + b, start),
      /Use fold/,
    );
  t.throws(() => rdd.map((item, index) => [item, index]), /zipWithIndex/);
  await t.rejects(
    rdd.top(1, (item) => -item),
    /by, signal }, not a function/,
  );
  t.strictSame(await rdd.map(JSON.parse).sortBy(Number).collect(), [1, 2, 3]);
});
