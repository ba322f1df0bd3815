import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { createLocalEngine } from '#dist/rdd/index.js';
import { ROOT, scratchFolder } from '../support/environment.js';
import { engineContract } from './engine-contract.js';
import { collect, encode, logged, numbers, shuffled, through, until, upTo } from './steps.js';

const scratch = (process.env.TMPDIR = scratchFolder(t));
const scratchFiles = () =>
  readdirSync(scratch, { recursive: true }).filter((path) => /^pointframe-scratch.*\/./.test(path));

function start(t, settings) {
  const engine = createLocalEngine(settings);
  t.teardown(() => engine.close());
  return engine;
}

function runScript(source, ...flags) {
  const preamble = `import { createLocalEngine } from '#dist/rdd/index.js'; import * as steps from './test/rdd/steps.js';`;
  const args = [...flags, '--input-type=module', '-e', preamble + source];
  return execFileSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8', timeout: 60_000 }).trim();
}

for (const threads of [0, 2]) {
  await t.test(`on ${threads} threads`, (t) =>
    engineContract(t, (settings) => start(t, { threads, ...settings })),
  );
}

await t.test('a thread that exits fails only its task', async (t) => {
  const engine = start(t, { threads: 1 });
  const once = join(scratchFolder(t), 'once');
  const data = numbers(engine, 4, 2);
  t.same(
    await collect(engine, through(engine, data, 'mishap', { kind: 'exit', partition: 1, once })),
    upTo(8),
  );
  await t.rejects(
    collect(engine, through(engine, data, 'mishap', { kind: 'exit', partition: 2 })),
    /Partition 2 .* 4 times.*code:? 3/,
  );
  t.same(await collect(engine, data), upTo(8));
});

await t.test('a thread that runs out of memory fails only its task', async (t) => {
  const once = JSON.stringify(join(scratchFolder(t), 'once'));
  const script = `const engine = createLocalEngine({ threads: 1 });
    const hoarding = steps.through(engine, steps.numbers(engine, 3, 1), 'mishap', { kind: 'hoard', partition: 1, once: ${once} });
    console.log(String(await steps.collect(engine, hoarding)));`;
  t.equal(runScript(script, '--max-old-space-size=48'), '0,1,2');
});

await t.test('a task that ignores its cancellation loses its thread', async (t) => {
  const engine = start(t, { threads: 1 });
  const once = join(scratchFolder(t), 'once');
  const abort = new AbortController();
  const spinning = through(engine, numbers(engine, 2, 1), 'mishap', { kind: 'spin', partition: 0, once });
  const job = collect(engine, spinning, { signal: abort.signal });
  await until(() => readdirSync(join(once, '..')).length > 0);
  abort.abort();
  await t.rejects(job, { name: 'AbortError' });
  t.same(await collect(engine, numbers(engine, 2, 1)), [0, 1]);
});

await t.test('a task that waits behind a long one moves to a free thread', async (t) => {
  const engine = start(t, { threads: 2 });
  const folder = scratchFolder(t);
  const [path, log] = [join(folder, 'open'), join(folder, 'log')];
  const gated = through(engine, numbers(engine, 8, 1), 'gate', { path, only: [0] });
  const job = collect(
    engine,
    through(engine, through(engine, gated, 'log', { path: log }), 'add', { amount: 0 }),
  );
  await until(() => logged(log).length === 8);
  writeFileSync(path, '');
  t.same(await job, upTo(8));
});

await t.test('an idle engine keeps no process alive, and leaves no file', async (t) => {
  const script = `const engine = createLocalEngine({ threads: 2 });
    createLocalEngine({ threads: 1 });
    const large = steps.through(engine, steps.numbers(engine, 2, 4), 'pad', { bytes: 1e6 });
    console.log((await steps.collect(engine, steps.shuffled(engine, large, 2))).length);`;
  t.equal(runScript(script), '8');
  t.same(scratchFiles(), []);
});

await t.test('a job whose consumer has walked away keeps no process alive', async (t) => {
  const script = `const engine = createLocalEngine({ threads: 1, memoryBytes: 8e6 });
    const endless = steps.through(engine, steps.numbers(engine, 3, 1e9), 'pad', { bytes: 1e6 });
    console.log(steps.decode((await engine.run(endless).next()).value.packet));`;
  t.equal(runScript(script), '0');
});

await t.test('the budget refuses what does not fit, and is given back when a task ends', async (t) => {
  const engine = start(t, { threads: 1, memoryBytes: 1 << 20 });
  const ask = (bytes) => collect(engine, through(engine, numbers(engine, 2, 2), 'useMemory', { bytes }));
  t.same(await ask(900_000), [
    { fits: true, values: [1, 0] },
    { fits: true, values: [3, 2] },
  ]);
  t.match(await ask(1_100_000), [{ fits: false }, { fits: false }]);
  t.same(scratchFiles(), [], 'spill files are gone');
  t.equal(engine.taskMemoryBytes, start(t, { threads: 0, memoryBytes: 1 << 20 }).taskMemoryBytes);
});

await t.test('tasks that pass the budget take turns', async (t) => {
  const engine = start(t, { threads: 2, memoryBytes: 8 << 20 });
  const spans = await collect(
    engine,
    through(engine, numbers(engine, 6, 1), 'holdMemory', { bytes: 9 << 20, ms: 50 }),
  );
  t.ok(spans.sort(([a], [b]) => a - b).every(([start], at) => at === 0 || start >= spans[at - 1][1]));
});

await t.test('cache levels say what happens to a partition that does not fit', async (t) => {
  for (const [level, computed, onDisk] of [
    ['memory', 6, 0],
    ['memory-and-disk', 4, 2],
    ['disk', 4, 4],
  ]) {
    const engine = createLocalEngine({ threads: 0, memoryBytes: 4 << 20 });
    const path = join(scratchFolder(t), 'log');
    const padded = through(engine, numbers(engine, 4, 3), 'pad', { bytes: 300_000 });
    const cached = engine.cache(through(engine, padded, 'log', { path }), level);
    for (let pass = 0; pass < 2; pass++) assert.deepEqual(await collect(engine, cached), upTo(12));
    t.same([logged(path).length, scratchFiles().length], [computed, onDisk], level);
    engine.uncache(cached);
    t.same(scratchFiles(), []);
    await engine.close();
  }
});

await t.test('a cache that was pushed out of memory is computed again', async (t) => {
  const engine = start(t, { threads: 0, memoryBytes: 4 << 20 });
  const path = join(scratchFolder(t), 'log');
  const large = through(engine, numbers(engine, 2, 3), 'pad', { bytes: 300_000 });
  const [first, second] = [
    engine.cache(through(engine, large, 'log', { path }), 'memory'),
    engine.cache(large, 'memory'),
  ];
  for (const cached of [first, second, first]) t.same(await collect(engine, cached), upTo(6));
  t.equal(logged(path).length, 4);
});

await t.test('a damaged or missing shuffle file is computed again', async (t) => {
  const engine = start(t, { threads: 1 });
  const data = shuffled(engine, through(engine, numbers(engine, 2, 4), 'pad', { bytes: 400_000 }), 1);
  t.same(await collect(engine, data), upTo(8));
  for (const [text, flag] of [
    ['\0\0\0\0\0\0\0\x009', 'r+'],
    ['\x80\x1a\x06\0abcd7', 'r+'],
    ['', 'w'],
  ]) {
    writeFileSync(join(scratch, scratchFiles()[1]), text, { flag, encoding: 'latin1' });
    t.same(await collect(engine, data), upTo(8));
  }
});

await t.test('a map that changes its output when it runs again', async (t) => {
  const engine = start(t, { threads: 1 });
  const folder = scratchFolder(t);
  const padded = through(engine, numbers(engine, 2, 40), 'pad', { bytes: 30_000 });
  const data = engine.readShuffle(
    engine.shuffle(through(engine, padded, 'routeAtRandom', { reducers: 2 }), 2),
  );
  const damage = () => scratchFiles().forEach((file) => writeFileSync(join(scratch, file), ''));
  const sorted = (values) => values.toSorted((a, b) => a - b);

  const gated = (name) => through(engine, data, 'gate', { path: join(folder, name), only: [1] });
  async function damageHalfway(name, dataset) {
    const job = collect(
      engine,
      dataset(through(engine, gated(name), 'log', { path: join(folder, `${name}.log`) })),
    );
    await until(() => logged(join(folder, `${name}.log`)).length === 2);
    damage();
    writeFileSync(join(folder, name), '');
    return job;
  }
  const reshuffled = await damageHalfway('first', (parent) => shuffled(engine, parent, 1));
  t.same(sorted(reshuffled), upTo(80), 'reruns the stages that read it');
  await t.rejects(
    damageHalfway('second', (parent) => parent),
    { code: 'NOT_DETERMINISTIC' },
    'stops a job that has given results',
  );
});

await t.test('a thousand iterations keep few shuffles, and old ones can still be read', async (t) => {
  const engine = start(t, { threads: 0, memoryBytes: 1024 });
  let data = numbers(engine, 1, 2);
  let third;
  let mostFiles = 0;
  for (let iteration = 1; iteration <= 1000; iteration++) {
    data = shuffled(engine, through(engine, data, 'add', { amount: 1 }), 1);
    if (iteration === 3) third = data;
    assert.deepEqual(await collect(engine, data), [iteration, iteration + 1]);
    if (iteration % 50 === 0) mostFiles = Math.max(mostFiles, scratchFiles().length);
  }
  t.ok(mostFiles > 0 && mostFiles <= 33, `${mostFiles} files`);
  t.same(await collect(engine, third), [3, 4]);
});

await t.test('unreachable shuffles, caches and broadcasts are freed', async (t) => {
  const script = `import { readdirSync } from 'node:fs';
    const engine = createLocalEngine({ threads: 0, memoryBytes: 1024 });
    const files = () => readdirSync(process.env.TMPDIR, { recursive: true }).filter((path) => path.includes('-' + process.pid + '-')).length - 1;
    const lookUp = async (broadcast) => steps.collect(engine, steps.through(engine, steps.numbers(engine, 1, 1), 'lookUp', { id: broadcast.id }, { broadcasts: [broadcast] }));
    async function use() {
      await steps.collect(engine, engine.cache(steps.shuffled(engine, steps.through(engine, steps.numbers(engine, 2, 2), 'pad', { bytes: 999 }), 2), 'disk'));
      await lookUp(engine.broadcast([steps.encode(1)]));
    }
    await use();
    const before = files();
    for (let turn = 0; turn < 5; turn++) await new Promise((resolve) => setTimeout(resolve, 20, gc()));
    console.log(before, files(), (await lookUp(engine.broadcast([])))[0].disposed);`;
  t.equal(runScript(script, '--expose-gc'), '4 0 1');
});

await t.test('lineage thousands deep overflows no stack', async (t) => {
  const engine = start(t, { threads: 0 });
  let narrow = numbers(engine, 1, 2);
  for (let depth = 0; depth < 10_000; depth++) narrow = through(engine, narrow, 'add', { amount: 1 });
  t.same(await collect(engine, narrow), [10_000, 10_001]);
  t.equal(engine.describe(narrow).split('\n').length, 10_001);
  let wide = numbers(engine, 1, 2);
  for (let depth = 0; depth < 3000; depth++) wide = shuffled(engine, engine.union([wide]), 1);
  t.same(await collect(engine, wide), [0, 1]);
});

await t.test('the lineage reads as a tree', async (t) => {
  const engine = start(t, { threads: 0 });
  const source = engine.cache(numbers(engine, 2, 1), 'disk');
  t.same(engine.describe(engine.union([shuffled(engine, source, 3), source])).split('\n'), [
    '(5) union [6]',
    '+- (3) shuffle [5]',
    '   +- (2) route [3]',
    '      (2) cache (disk) [2]',
    '      (2) range [1]',
    '+- (2) cache (disk) [2], as above',
  ]);
});

await t.test('wrong calls are refused', async (t) => {
  t.throws(() => createLocalEngine({ threads: -1 }), { code: 'BAD_OPTION' });
  t.throws(() => createLocalEngine({ memoryBytes: NaN }), { code: 'BAD_OPTION' });
  const engine = start(t, { threads: 0 });
  const data = numbers(engine, 2, 1);
  t.throws(() => engine.regroup(data, [[2]]), { code: 'BAD_PARTITION' });
  await t.rejects(collect(engine, data, { partitions: [2] }), { code: 'BAD_PARTITION' });
  const broadcast = engine.broadcast([encode(0)]);
  broadcast.destroy();
  await t.rejects(collect(engine, through(engine, data, 'lookUp', { id: broadcast.id })), {
    code: 'BROADCAST_DESTROYED',
  });
  const running = t.rejects(collect(engine, through(engine, data, 'delay', { ms: 50 })), {
    code: 'SESSION_CLOSED',
  });
  await sleep(5);
  await engine.close();
  await running;
  await t.rejects(collect(engine, data), { code: 'SESSION_CLOSED' });
});
