// The Spark backend on a real standalone master with two workers. Spark starts slowly, so the tests share a session.
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { connect, JobError } from 'pointframe';
import t from 'tap';
import { sparkEnvironment, startSparkCluster } from '../../bench/support/spark-cluster.js';
import { until } from '../rdd/steps.js';
import { writeFiles } from '../support/drives.js';
import { CLI, needsPeers, peerProgram, scratchFolder } from '../support/environment.js';
import { JOBS, writeInputs } from './backend-jobs.js';
import { launch, startCluster, TOKEN } from './processes.js';

t.setTimeout(900_000);

const FULL = { skip: !process.env.POINTFRAME_FULL_TESTS && 'only with POINTFRAME_FULL_TESTS' };
const sparkConf = {
  'spark.ui.enabled': false,
  // As on separate hosts, an executor cannot read the files of one that has died.
  'spark.shuffle.readHostLocalDisk': false,
  'spark.shuffle.io.maxRetries': 0,
};
const confFlags = Object.entries(sparkConf).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);

const linesOf = (path) => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []);
const statusOf = (pid) => readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');

function isRunning(pid) {
  try {
    return statusOf(pid)[0] !== 'Z';
  } catch {
    return false;
  }
}

/** The JVM above a task's Node process. */
function executorOf(pid) {
  const parent = Number(statusOf(pid)[1]);
  const command = readFileSync(`/proc/${parent}/cmdline`, 'utf8');
  return command.includes('CoarseGrainedExecutorBackend') ? parent : executorOf(parent);
}

await t.test('without Spark, the error says what to install', async (t) => {
  const command = [CLI, 'sql', 'SELECT 1', '--master', 'yarn'];
  for (const [env, where] of [
    [{ PATH: scratchFolder(t) }, 'spark-submit was not found on the PATH'],
    [{ SPARK_HOME: scratchFolder(t) }, 'bin/spark-submit, from SPARK_HOME, was not found'],
  ]) {
    const run = launch(t, command, { env });
    t.equal(await run.exited, 2);
    t.match(run.stderr, where);
    t.match(run.stderr, /Install Spark on this machine.*pip install pyspark.*Java 17/);
  }
  await t.rejects(connect({ master: 'spark://127.0.0.1' }), { code: 'BAD_MASTER' });
  await t.rejects(connect({ master: 'local', sparkConf: { memory: '1g' } }), { code: 'BAD_OPTION' });
});

await t.test('on Spark', needsPeers, async (t) => {
  const environment = sparkEnvironment(peerProgram('python'));
  Object.assign(process.env, environment);
  const [spark, ours] = await Promise.all([startSparkCluster(environment), startCluster(t)]);
  t.teardown(() => spark.stop());

  const progress = [];
  const settings = { memory: '16MB', partitions: 3 };
  const onProgress = (update) => progress.push(update);
  const packages = join(scratchFolder(t), 'node_modules');
  const withPackages = { ...sparkConf, 'spark.executorEnv.NODE_PATH': packages };
  const [pf, inputs] = await Promise.all([
    connect({ ...settings, master: spark.url, sparkConf: withPackages, onProgress }),
    writeInputs(scratchFolder(t)),
    ours.addWorker(),
    ours.addWorker(),
  ]);
  const threads = await connect({ ...settings, threads: 2 });
  const cluster = await connect({ ...settings, master: ours.url, token: TOKEN });
  t.teardown(() => Promise.all([pf, threads, cluster].map((session) => session.close())));

  for (const [name, job] of Object.entries(JOBS)) {
    await t.test(`the same rows on all backends: ${name}`, async (t) => {
      const [expected, onCluster, onSpark] = await Promise.all(
        [threads, cluster, pf].map((session) => job(session, inputs, scratchFolder(t))),
      );
      t.ok(expected.length > 0);
      t.ok(isDeepStrictEqual(onCluster, expected), 'on our cluster');
      t.ok(isDeepStrictEqual(onSpark, expected), 'on Spark');
    });
  }

  await t.test('progress counts each task once, and Node processes are reused', async (t) => {
    const pids = pf.range(0, 12, 1, 12).map(() => [process.pid, 1]);
    const used = await pids.reduceByKey((a, b) => a + b, 2).collect();
    t.ok(used.length <= 6, `${used.length} processes ran 12 tasks`);
    t.match(progress.at(-1), { tasks: 14, tasksDone: 14, finished: true });
  });

  await t.test("a user's error keeps its cause and line", async (t) => {
    const failing = pf.parallelize([1], 1).map((n) => {
      throw Object.assign(new RangeError(`no ${n}, not even pointframe-failure:e30=`), { mine: 5n });
    });
    const error = await failing.collect().catch((error) => error);
    t.ok(error instanceof JobError && error.cause instanceof RangeError);
    t.match(error, { code: 'TASK_FAILED', message: /Partition 0 .* failed 4 times: RangeError: no 1/ });
    t.equal(error.cause.mine, 5n);
    t.match(error.stack.split('\n')[1], import.meta.filename);
  });

  await t.test('an accumulator counts a cached partition whose first reader failed', async (t) => {
    const failed = join(scratchFolder(t), 'failed');
    const calls = pf.accumulator();
    const cached = pf
      .range(0, 10, 1, 1)
      .map((n) => (calls.add(1), n))
      .cache();
    const flaky = cached.mapPartitions((items) => {
      if (existsSync(failed)) return items;
      writeFileSync(failed, '');
      throw new Error('once');
    });
    t.same([await flaky.count(), calls.value], [10, 10]);
  });

  await t.test('an accumulator counts maps that end while their job is being cancelled', async (t) => {
    const [log, calls, stop] = [join(scratchFolder(t), 'maps'), pf.accumulator(), new AbortController()];
    const groups = pf
      .range(0, 8, 1, 8)
      .map((n) => (appendFileSync(log, `${n}\n`), calls.add(1), [n % 2, n]))
      .groupByKey(2);
    const cancelled = groups.count({ signal: stop.signal });
    await until(() => linesOf(log).length > 0, 120);
    // While the driver is busy, the reports queue up.
    for (let waits = 0; waits < 3000 && linesOf(log).length < 6; waits++)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    stop.abort();
    await cancelled.catch(() => undefined);
    t.same([await groups.count(), calls.value], [2, 8]);
  });

  await t.test('cancelling ends a task that never returns', async (t) => {
    const log = join(scratchFolder(t), 'pid');
    const stop = new AbortController();
    const endless = pf.parallelize([1], 1).foreach(
      () => {
        appendFileSync(log, `${process.pid}\n`);
        for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
      },
      { signal: stop.signal },
    );
    const pid = await until(() => linesOf(log)[0], 120);
    stop.abort(new Error('enough'));
    await t.rejects(endless, /enough/);
    await until(() => !isRunning(pid), 120);
  });

  /** Calls `kill` on a reducer's Node process, halfway through its input, in an executor that holds maps' output. */
  async function shuffleWith(t, kill, valueOf = (n) => 1 / (n + 1)) {
    const folder = scratchFolder(t);
    const [maps, victim] = ['maps', 'victim'].map((name) => join(folder, name));
    const job = (session, strike) => {
      const mapped = session.accumulator();
      const rows = session
        .range(0, 6000, 1, 6)
        .mapPartitions((numbers) => {
          if (strike) appendFileSync(maps, `${process.cwd()}\n`);
          mapped.add(numbers.length);
          return numbers.map((n) => [n % 40, valueOf(n)]);
        })
        .partitionBy(6)
        .streamPartitions(async function* (pairs) {
          let seen = 0;
          for await (const pair of pairs) {
            yield pair;
            if (!strike || ++seen !== 100 || existsSync(victim) || !linesOf(maps).includes(process.cwd()))
              continue;
            appendFileSync(victim, `${process.pid}\n`);
            if (linesOf(victim)[0] === String(process.pid)) await sleep(600_000);
          }
        });
      return rows.collect().then((pairs) => [pairs, mapped.value]);
    };
    const [expected, running] = [await job(threads, false), job(pf, true)];
    running.catch(() => undefined);
    const pid = Number(await until(() => linesOf(victim)[0], 120));
    kill(pid);
    await until(() => !isRunning(pid));
    return { same: isDeepStrictEqual(await running, expected), maps: linesOf(maps).length };
  }
  const killExecutor = (pid) => process.kill(executorOf(pid), 'SIGKILL');

  await t.test('an executor is killed in the middle of a shuffle', async (t) => {
    const { same, maps } = await shuffleWith(t, killExecutor);
    t.ok(same, 'the rows and the accumulator are the same');
    t.ok(maps > 6, 'its maps ran again');
  });

  await t.test('a Node process is killed in the middle of a shuffle', async (t) => {
    t.same(await shuffleWith(t, (pid) => process.kill(pid, 'SIGKILL')), { same: true, maps: 6 });
  });

  await t.test('a map that gives other output the second time fails the job', FULL, async (t) => {
    await t.rejects(
      shuffleWith(t, killExecutor, () => Math.random()),
      { code: 'NOT_DETERMINISTIC' },
    );
  });

  await t.test('an input that executors cannot find, or find changed, is named', async (t) => {
    const path = join(scratchFolder(t), 'gone.txt');
    writeFileSync(path, 'a\n');
    const lines = await pf.textFile(path);
    writeFileSync(path, 'another\n');
    await t.rejects(lines.count(), { code: 'FILE_CHANGED', stack: /gone\.txt.*an executor's copy/ });
    rmSync(path);
    await t.rejects(lines.count(), { code: 'NOT_FOUND', message: /gone\.txt.*every executor must see/ });
  });

  await t.test('a package that executors lack is named, and found through NODE_PATH', async (t) => {
    const script = writeFiles(scratchFolder(t), {
      'node_modules/tiny/package.json': { version: '1.0.0', type: 'module', exports: './main.js' },
      'node_modules/tiny/main.js': 'export const answer = () => 42;',
      'job.mjs': "import { answer } from 'tiny'; export const job = () => answer();",
    });
    const answers = pf.range(1).map((await import(join(script, 'job.mjs'))).job);
    renameSync(join(script, 'node_modules/tiny'), join(script, 'tiny'));
    await t.rejects(answers.first(), {
      code: 'PACKAGE_MISSING',
      message: /tiny 1.0.0.*executorEnv.NODE_PATH/,
    });
    mkdirSync(packages);
    renameSync(join(script, 'tiny'), join(packages, 'tiny'));
    t.equal(await answers.first(), 42);
  });

  await t.test('a job fails after waitSeconds while Spark gives no executor', FULL, async (t) => {
    // The first session holds every core.
    const starved = await connect({ master: spark.url, sparkConf, waitSeconds: 1 });
    await t.rejects(starved.range(3).count(), { code: 'NO_WORKERS', message: /spark\.executor\.memory/ });
    await starved.close();
  });

  await t.test('a script that never closes its session exits, and Spark with it', FULL, async (t) => {
    const script = `
      const { connect } = await import(${JSON.stringify(import.meta.resolve('pointframe'))});
      const pf = await connect({ master: 'local[1]', sparkConf: ${JSON.stringify(sparkConf)} });
      console.log(...await pf.parallelize([1], 1).map(() => (console.error('hello'), process.pid)).collect());`;
    const path = join(scratchFolder(t), 'script.mjs');
    writeFileSync(path, script);
    const run = launch(t, [path], { env: environment });
    t.equal(await run.exited, 0);
    t.match(run.stderr, /partition 0\] hello/);
    await until(() => !isRunning(Number(run.stdout)));
  });

  await t.test(
    'a script that is killed leaves neither its Node processes nor its folder',
    FULL,
    async (t) => {
      const script = `
      const { connect } = await import(${JSON.stringify(import.meta.resolve('pointframe'))});
      const pf = await connect({ master: 'local[1]', sparkConf: ${JSON.stringify(sparkConf)} });
      console.log(await pf.range(1).map(() => process.pid).first());
      process.kill(process.pid, 'SIGKILL');`;
      const folder = writeFiles(scratchFolder(t), { 'script.mjs': script });
      const run = launch(t, [join(folder, 'script.mjs')], { env: environment });
      t.equal(await run.exited, 'SIGKILL');
      await until(() => !isRunning(Number(run.stdout)) && readdirSync(run.scratch).length === 0, 60);
    },
  );

  await t.test('without Node on an executor, the error says what to install and where', async (t) => {
    const missing = `spark.executorEnv.POINTFRAME_NODE=${join(scratchFolder(t), 'node')}`;
    const args = ['contains', inputs.points, inputs.boxes, '--master', 'local[1]', ...confFlags];
    const run = launch(t, [CLI, ...args, '--conf', missing], { env: environment });
    t.equal(await run.exited, 1);
    t.match(run.stderr, /executor on \S+ found no Node.*Install Node 20\.19 or later.*on every host/);
  });

  await t.test('without Java, or without a master, connecting fails at once', async (t) => {
    const home = join(scratchFolder(t), 'no-java');
    mkdirSync(home);
    const run = launch(t, [CLI, 'sql', 'SELECT 1', '--master', 'local'], {
      env: { ...environment, JAVA_HOME: home },
    });
    t.equal(await run.exited, 1);
    t.match(run.stderr, /Spark did not start.*Java 17[^]*no-java\/bin\/java/);

    await pf.close();
    await spark.stop();
    await t.rejects(connect({ master: spark.url }), { code: 'MASTER_UNREACHABLE' });
  });
});
