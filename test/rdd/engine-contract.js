// What an engine must do on every backend.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FormatError, JobError } from '#dist/errors.js';
import { scratchFolder } from '../support/environment.js';
import {
  collect,
  decode,
  encode,
  inShuffledOrder,
  logged,
  numbers,
  shuffled,
  step,
  through,
  until,
  upTo,
} from './steps.js';

/** `start` makes an engine from settings, and closes it when the test ends. */
export async function engineContract(t, start) {
  const [warnings, printed, progress] = [[], [], []];
  const engine = await start({
    memoryBytes: 32 << 20,
    onWarning: (message) => warnings.push(message),
    onOutput: (output) => printed.push(output),
    onProgress: (update) => progress.push(update),
  });
  const folder = scratchFolder(t);
  const data = numbers(engine, 4, 3);

  await t.test('narrow dependencies', async (t) => {
    const plus = through(engine, data, 'add', { amount: 100 });
    t.same(
      await collect(engine, engine.transform([data, plus], step('zip'))),
      upTo(12).map((n) => [n, n + 100]),
    );
    const all = engine.union([numbers(engine, 0, 0), data, numbers(engine, 0, 0), plus]);
    t.same(
      await collect(engine, engine.regroup(all, [[7, 0], [], [4]])),
      [109, 110, 111, 0, 1, 2, 100, 101, 102],
    );
    t.same(await collect(engine, data, { partitions: [3, 1, 3] }), [9, 10, 11, 3, 4, 5, 9, 10, 11]);
    t.same(await collect(engine, numbers(engine, 0, 0)), []);
  });

  await t.test('splits and parameters arrive unchanged', async (t) => {
    const value = {
      zero: -0,
      big: 2n ** 70n,
      none: undefined,
      set: new Set([1]),
      array: Float64Array.of(0.5),
      bytes: Uint8Array.of(7),
    };
    t.same(await collect(engine, engine.source([value], step('expectEqual', value))), [true]);
    await t.rejects(collect(engine, engine.source([{ run() {} }], step('nothing'))), /could not be cloned/);
  });

  await t.test('shuffles come in the order of map, reducer and sequence', async (t) => {
    // Tiny outputs stay in memory, large ones take several runs of a file, and a huge packet is written alone.
    for (const [bytes, each] of [
      [5, 7],
      [100_001, 100],
      [1_500_003, 4],
    ]) {
      const source = through(engine, numbers(engine, 2, each), 'pad', { bytes });
      const shuffle = engine.shuffle(through(engine, source, 'route', { reducers: 3 }), 4);
      const values = upTo(2 * each);
      const sizes = upTo(4).map((reducer) => bytes * values.filter((n) => n % 3 === reducer).length);
      t.same(await engine.materialize(shuffle), sizes);
      const read = (ranges) =>
        collect(engine, through(engine, engine.readShuffle(shuffle, ranges), 'add', { amount: 0 }));
      t.same(await read(), inShuffledOrder(values, 3));
      const byMap = [values.slice(0, each), values.slice(each)].map((part) => inShuffledOrder(part, 3));
      t.same(
        await read([
          { from: 0, to: 4 },
          { from: 1, to: 2, maps: [1, 2] },
        ]),
        [...byMap.flat(), ...byMap[1].filter((n) => n % 3 === 1)],
      );
    }
    t.same(
      await collect(engine, shuffled(engine, numbers(engine, 300, 1), 2)),
      inShuffledOrder(upTo(300), 2),
    );
  });

  await t.test('a long result arrives whole', async (t) => {
    const long = through(engine, numbers(engine, 1, 61), 'pad', { bytes: 700_000 });
    t.same(await collect(engine, long), upTo(61));
  });

  await t.test('jobs share a shuffle and a cache', async (t) => {
    const [maps, reducers] = [join(folder, 'maps'), join(folder, 'reducers')];
    const wide = shuffled(engine, through(engine, data, 'log', { path: maps }), 2);
    await Promise.all([collect(engine, wide), collect(engine, wide)]);
    const cached = engine.cache(through(engine, wide, 'log', { path: reducers }));
    t.same(await collect(engine, engine.regroup(cached, [[0]])), [0, 2, 4, 6, 8, 10]);
    for (let pass = 0; pass < 2; pass++)
      t.same(await collect(engine, engine.regroup(cached, [[0, 1]])), inShuffledOrder(upTo(12), 2));
    t.same([logged(maps).length, logged(reducers).length], [4, 2]);
    engine.uncache(cached);
    await collect(engine, cached);
    t.same([logged(maps).length, logged(reducers).length], [4, 4]);
  });

  await t.test('a broadcast is built from once a thread, and disposed of when it is destroyed', async (t) => {
    const lookUp = (broadcast) =>
      collect(engine, through(engine, data, 'lookUp', { id: broadcast.id }, { broadcasts: [broadcast] }));
    const first = engine.broadcast([...upTo(12).map((n) => encode(2 * n)), encode('large'.repeat(1e6))]);
    const rows = await lookUp(first);
    t.same(
      rows.map(({ value, built }) => [value, built]),
      upTo(12).map((n) => [2 * n, 1]),
    );
    first.destroy();
    const second = engine.broadcast([]);
    const undeclared = engine.broadcast(upTo(12).map(encode));
    t.same(
      (await collect(engine, through(engine, data, 'lookUp', { id: undeclared.id }))).map(
        ({ value }) => value,
      ),
      upTo(12),
    );
    undeclared.destroy();
    await until(async () => (await lookUp(second)).every(({ built, disposed }) => disposed === built - 1));
  });

  await t.test('sums and accumulators count a partition once', async (t) => {
    let [total, packets] = [0, 0];
    const accumulator = engine.accumulator((update) => (total += decode(update)));
    const tallied = through(engine, data, 'tally', { accumulator: accumulator.id }, { accumulator });
    const flaky = through(engine, tallied, 'mishap', {
      kind: 'throw',
      partition: 2,
      after: 2,
      once: join(folder, 'once'),
    });
    await collect(engine, shuffled(engine, flaky, 2), {
      onCounters: (counters) => (packets += counters.get('packets')),
    });
    await collect(engine, engine.union([tallied, tallied]));
    t.same([total, packets], [66, 12]);
  });

  await t.test("a user's error comes back with its stack, partition and file", async (t) => {
    const error = await collect(
      engine,
      through(engine, data, 'mishap', { kind: 'throw', partition: 2 }),
    ).catch((error) => error);
    t.type(error, JobError);
    t.match(error, { code: 'TASK_FAILED', details: { partition: 2, attempts: 4, inputFile: 'part-2.txt' } });
    t.match(error.message, /Partition 2 .*part-2.txt.*TypeError: no such luck/);
    t.match(error.stack.split('\n')[1], /steps.js:\d+/);
    t.ok(error.cause instanceof TypeError && error.cause.code === 'E_LUCK');
  });

  await t.test('an error of ours comes back as itself, and is not retried', async (t) => {
    const path = join(folder, 'attempts');
    const bad = through(engine, through(engine, numbers(engine, 1, 1), 'log', { path }), 'mishap', {
      kind: 'format',
      partition: 0,
    });
    const error = await collect(engine, bad).catch((error) => error);
    t.type(error, FormatError);
    t.same(
      [error.code, error.message, error.details],
      ['BAD_MAGIC', 'a.las: not a LAS file.', { offset: 4n }],
    );
    t.equal(logged(path).length, 1);
  });

  await t.test('a result that fails halfway goes on where it stopped, unless it has changed', async (t) => {
    const flaky = (parent, name) =>
      through(engine, through(engine, parent, 'pad', { bytes: 600_000 }), 'mishap', {
        kind: 'throw',
        partition: 0,
        after: 5,
        once: join(folder, name),
      });
    t.same(await collect(engine, flaky(numbers(engine, 2, 8), 'halfway')), upTo(16));
    await t.rejects(collect(engine, flaky(through(engine, numbers(engine, 1, 8), 'jitter'), 'changed')), {
      code: 'NOT_DETERMINISTIC',
    });
  });

  await t.test('tasks wait for a slow consumer, which may run other jobs meanwhile', async (t) => {
    const path = join(folder, 'produced');
    const endless = through(
      engine,
      through(engine, numbers(engine, 6, 1e9), 'pad', { bytes: 1 << 20 }),
      'log',
      { path, each: true },
    );
    const seen = [];
    for await (const { packet } of engine.run(endless)) {
      seen.push(decode(packet));
      if (seen.length === 12) break;
      if (seen.length > 1) continue;
      await sleep(400);
      assert.ok(logged(path).length < 30, `${logged(path).length} packets`);
      t.same(await collect(engine, shuffled(engine, data, 1)), upTo(12));
    }
    t.same(seen, upTo(12));
  });

  await t.test('an aborted job throws the reason, and frees its threads', async (t) => {
    const endless = through(engine, numbers(engine, 4, 1e12), 'discard');
    await t.rejects(collect(engine, endless, { signal: AbortSignal.timeout(100) }), { name: 'TimeoutError' });
    await t.rejects(collect(engine, data, { signal: AbortSignal.abort() }), { name: 'AbortError' });
    t.same(await collect(engine, data, { name: 'last' }), upTo(12));
    t.match(progress.at(-1), { name: 'last', tasksDone: 4, tasks: 4, finished: true });
  });

  await t.test('warnings come once, and printed text comes tagged', async (t) => {
    const inDriver = t.capture(console, 'log', () => {});
    t.capture(console, 'error', () => {});
    await collect(engine, through(engine, data, 'chatter'), { partitions: [1, 3] });
    t.same(warnings, ['mind the gap']);
    if (inDriver().length > 0) return;
    t.same(
      printed.filter(({ partition }) => partition === 3),
      [
        { stream: 'stdout', text: 'hello from 3\n', stage: 'range > chatter', partition: 3 },
        { stream: 'stderr', text: 'trouble\n', stage: 'range > chatter', partition: 3 },
      ],
    );
  });
}
