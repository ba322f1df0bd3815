// A master and its workers as children of the script, which kills a worker on request.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';

const require = createRequire(import.meta.url);
const MANIFEST = require.resolve('pointframe/package.json');
const COMMAND = join(dirname(MANIFEST), require(MANIFEST).bin.pointframe);

export async function startCluster() {
  const token = randomUUID();
  // A killed worker cannot remove its files.
  const folder = mkdtempSync(join(tmpdir(), 'local-cluster-'));
  const env = { ...process.env, POINTFRAME_TOKEN: token, TMPDIR: folder };
  const children = [];

  function stop() {
    for (const child of children) child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
  process.on('exit', stop);
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

  /** Gives what the command prints when it is ready. */
  async function start(...args) {
    const child = spawn(process.execPath, [COMMAND, ...args, '--json'], { env });
    children.push(child);
    const complaints = child.stderr.toArray();
    for await (const line of createInterface(child.stdout)) return { ...JSON.parse(line), child };
    throw new Error(`The ${args[0]} did not start: ${(await complaints).join('')}`);
  }

  const { url } = await start('master', '--port', '0');
  const workers = [];
  const doneByJob = new Map();
  let tasksToGo = Infinity;

  return {
    url,
    token,
    stop,
    /** Brings the cluster up to two workers. The older dies once that many more tasks have ended. */
    async killWorkerAfter({ tasks }) {
      while (workers.length < 2) workers.push(await start('worker', '--master', url, '--threads', '1'));
      tasksToGo = tasks;
    },
    onProgress({ job, tasksDone }) {
      tasksToGo -= tasksDone - (doneByJob.get(job) ?? 0);
      doneByJob.set(job, tasksDone);
      if (tasksToGo > 0) return;
      tasksToGo = Infinity;
      const { id, child } = workers.shift();
      child.kill('SIGKILL');
      console.error(`Killed worker ${id}.`);
    },
  };
}
