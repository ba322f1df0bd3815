// Faults of real processes.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { connectToCluster } from '#dist/cluster/index.js';
import { listFiles } from '#dist/storage/index.js';
import {
  collect,
  inShuffledOrder,
  logged,
  numbers,
  shuffled,
  step,
  through,
  until,
  upTo,
} from '../rdd/steps.js';
import { ROOT, scratchFolder } from '../support/environment.js';
import { launch, startCluster, TOKEN } from './processes.js';

t.setTimeout(300_000);

async function connect(t, cluster, settings) {
  const engine = await connectToCluster({ master: cluster.url, token: TOKEN, onWarning() {}, ...settings });
  t.teardown(() => engine.close());
  return engine;
}

await t.test('a job with two shuffles', async (t) => {
  const cluster = await startCluster(t, { timeout: 2 });
  const inputs = scratchFolder(t);
  for (const file of upTo(8))
    writeFileSync(
      join(inputs, `${file}.txt`),
      upTo(30)
        .map((n) => 30 * file + n)
        .join('\n'),
    );
  const entries = await listFiles(inputs);
  const expected = inShuffledOrder(inShuffledOrder(upTo(240), 6), 5);
  const blind = await cluster.addWorker({ blindTo: inputs });
  const engine = await connect(t, cluster);

  /** Strikes while the last stage runs, when both shuffles have blocks on every worker. Gives each stage's log. */
  async function runWith(t, fault) {
    const folder = scratchFolder(t);
    const [maps, middle, last, open] = ['maps', 'middle', 'last', 'open'].map((name) => join(folder, name));
    const noted = (parent, path) =>
      through(engine, through(engine, parent, 'log', { path }), 'pad', { bytes: 50_000 });
    const twice = shuffled(
      engine,
      noted(shuffled(engine, noted(engine.source(entries, step('readNumbers')), maps), 6), middle),
      5,
    );
    let packets = 0;
    const gated = noted(
      through(engine, through(engine, twice, 'tally'), 'gate', { path: open, only: [1, 2, 3, 4] }),
      last,
    );
    const job = collect(engine, gated, { onCounters: (counters) => (packets += counters.get('packets')) });
    await until(() => logged(last).length >= 3);
    const before = logged(maps);
    await fault();
    writeFileSync(open, '');
    t.same(await job, expected);
    t.equal(packets, 240);
    return { before, again: logged(maps).slice(before.length) };
  }
  const partitions = (log) => [...new Set(log.map(({ partition }) => partition))].sort();

  await t.test('survives kill -9 of a worker, at the cost of its partitions only', async (t) => {
    const victim = await cluster.addWorker();
    const { before, again } = await runWith(t, () => victim.kill('SIGKILL'));
    t.ok(again.length > 0 && before.some(({ pid }) => pid === blind.pid));
    t.same(partitions(again), partitions(before.filter(({ pid }) => pid === victim.pid)));
    t.match(await cluster.worker(victim), { state: 'lost' });
  });

  const second = await cluster.addWorker();

  await t.test('survives a restart of the master, at no cost', async (t) => {
    t.same((await runWith(t, () => cluster.restartMaster())).again, []);
  });

  await t.test('survives SIGSTOP of a worker, which starts afresh when it wakes', async (t) => {
    await runWith(t, () => second.kill('SIGSTOP'));
    t.match(await cluster.worker(second), { state: 'lost', reason: 'it was silent for 2 s' });
    second.kill('SIGCONT');
    await until(async () => (await cluster.worker(second)).state === 'alive');
    await until(() => readdirSync(second.scratch, { recursive: true }).length === 1);
    t.ok((await runWith(t, () => {})).before.some(({ pid }) => pid === second.pid));
  });

  await t.test('survives SIGTERM of a worker, which leaves in good order', async (t) => {
    await runWith(t, () => second.kill('SIGTERM'));
    t.equal(await second.exited, 0);
    t.same(readdirSync(second.scratch), []);
    t.match(await cluster.status(), { jobs: [{ state: 'done', failed: 0 }] });
    t.match(await cluster.worker(second), { state: 'left' });
  });

  await t.test("a worker reads the job's files through the driver, and no others", async (t) => {
    const hidden = (rest) =>
      collect(engine, engine.source([JSON.stringify(entries[0])], step('readNumbers', undefined, rest)));
    await t.rejects(hidden(), { code: 'NOT_AN_INPUT' });
    t.same(await hidden({ files: [entries[0]] }), upTo(30));
  });

  await t.test('heartbeats go on while a task spins', async (t) => {
    const path = join(scratchFolder(t), 'log');
    const spinning = through(engine, numbers(engine, 1, 1), 'delay', { ms: 3000, spin: true });
    t.same(await collect(engine, through(engine, spinning, 'log', { path })), [0]);
    t.equal(logged(path).length, 1);
  });
});

await t.test('on two workers', async (t) => {
  const cluster = await startCluster(t);
  const workers = await Promise.all([cluster.addWorker(), cluster.addWorker()]);
  const engine = await connect(t, cluster);
  const folder = scratchFolder(t);

  await t.test('tasks go where their input is cached', async (t) => {
    const [first, second] = [join(folder, 'first'), join(folder, 'second')];
    const cached = engine.cache(through(engine, numbers(engine, 12, 1), 'log', { path: first }));
    await collect(engine, cached);
    await collect(engine, through(engine, cached, 'log', { path: second }), {
      partitions: upTo(12).reverse(),
    });
    const places = (path) => logged(path).sort((a, b) => a.partition - b.partition);
    t.same(places(second), places(first));
  });

  await t.test('a straggler gets a second attempt', async (t) => {
    const stuck = through(engine, numbers(engine, 4, 1), 'mishap', {
      kind: 'spin',
      partition: 2,
      once: join(folder, 'once'),
    });
    t.same(await collect(engine, stuck), upTo(4));
  });

  await t.test('a driver that dies frees its threads and blocks', async (t) => {
    await engine.close();
    const script = `import { connectToCluster } from '#dist/cluster/index.js';
      import { collect, numbers, shuffled, through } from './test/rdd/steps.js';
      const engine = await connectToCluster({ master: '${cluster.url}' });
      await collect(engine, through(engine, shuffled(engine, numbers(engine, 4, 1), 4), 'gate', { path: 'never' }));`;
    const driver = launch(t, ['--input-type=module', '-e', script], { cwd: ROOT });
    const total = async (key) =>
      (await cluster.status()).workers.reduce((sum, worker) => sum + worker[key], 0);
    await until(async () => (await total('blocks')) === 4 && (await total('running')) === workers.length);
    driver.kill('SIGKILL');
    await until(async () => (await total('blocks')) + (await total('running')) === 0);
    t.match(await cluster.status(), { drivers: { length: 0 }, jobs: [{ state: 'cancelled' }] });
  });
});
