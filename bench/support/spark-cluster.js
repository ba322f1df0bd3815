// A standalone Spark master with two workers of one core each, on loopback, from the peers' PySpark.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const SMALL_JVM = '-XX:+UseSerialGC -XX:TieredStopAtLevel=1';

/** What Spark's programs need in their environment to run from the peers' `python`, on loopback. */
export function sparkEnvironment(python) {
  const findHome = 'import importlib.util as u; print(u.find_spec("pyspark").submodule_search_locations[0])';
  return {
    SPARK_HOME: execFileSync(python, ['-c', findHome], { encoding: 'utf8' }).trim(),
    PYSPARK_PYTHON: python,
    SPARK_LOCAL_IP: '127.0.0.1',
    ...(process.env.JAVA_HOME && { JAVA_HOME: process.env.JAVA_HOME }),
  };
}

export async function startSparkCluster(environment) {
  const folder = mkdtempSync(join(tmpdir(), 'pointframe-spark-cluster-'));
  const env = {
    PATH: process.env.PATH,
    ...environment,
    SPARK_LOCAL_DIRS: folder,
    SPARK_DAEMON_MEMORY: '256m',
    SPARK_DAEMON_JAVA_OPTS: `${SMALL_JVM} -Dspark.master.rest.enabled=false`,
  };
  const daemons = [];

  /** Gives what `ready` matches in the daemon's log. */
  async function start(name, args, ready) {
    const flags = ['--host', '127.0.0.1', '--port', '0', '--webui-port', '0', ...args];
    const program = join(env.SPARK_HOME, 'bin/spark-class');
    // A pipe would fill while a benchmark blocks this process.
    const log = join(folder, `${daemons.length}.log`);
    const output = openSync(log, 'w');
    const stdio = ['ignore', output, output];
    const child = spawn(program, [`org.apache.spark.deploy.${name}`, ...flags], { env, cwd: folder, stdio });
    closeSync(output);
    daemons.push({ child, exited: once(child, 'exit') });
    for (; child.exitCode === null && child.signalCode === null; await sleep(100)) {
      const found = ready.exec(readFileSync(log, 'utf8'));
      if (found) return found[1];
    }
    throw new Error(`Spark's ${name} stopped:\n${readFileSync(log, 'utf8')}`);
  }

  async function stop() {
    for (const { child } of daemons) child.kill();
    await Promise.allSettled(daemons.map(({ exited }) => exited));
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }

  try {
    const url = await start('master.Master', [], /master at (spark:\S+)[^]*elected leader/);
    const flags = (name) => ['--cores', '1', '--memory', '4g', '--work-dir', join(folder, name), url];
    await Promise.all(
      ['a', 'b'].map((name) => start('worker.Worker', flags(name), /registered with master/)),
    );
    return { url, folder, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
