// A cluster of real processes. Each has a loopback address, a working folder and a scratch folder of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, scratchFolder } from '../support/environment.js';
import { until } from '../rdd/steps.js';

export const TOKEN = 'a test tökén';

/** Only Linux answers on all of 127.0.0.0/8. */
const loopback = (number) => `127.0.0.${process.platform === 'linux' ? number : 1}`;

/** Runs Node, until the test ends. `exited` gives the exit status, or the signal. */
export function launch(t, args, { env, cwd } = {}) {
  const home = scratchFolder(t);
  const scratch = join(home, 'scratch');
  mkdirSync(scratch);
  const environment = {
    PATH: process.env.PATH,
    HOME: home,
    TMPDIR: scratch,
    POINTFRAME_TOKEN: TOKEN,
    ...env,
  };
  const child = spawn(process.execPath, args, { cwd: cwd ?? home, env: environment });
  const running = {
    pid: child.pid,
    home,
    scratch,
    stdout: '',
    stderr: '',
    kill: (signal) => child.kill(signal),
  };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (running[name] += text));
  running.exited = once(child, 'close').then(([status, signal]) => (running.status = status ?? signal));
  t.teardown(() => (child.kill('SIGKILL'), running.exited));
  return running;
}

/** Runs `master` or `worker`, and adds what it prints when it is ready. */
export async function serve(t, args, { node = [], ...options } = {}) {
  const running = launch(t, [...node, CLI, ...args, '--json'], options);
  await until(() => running.stdout.endsWith('\n') || running.status !== undefined);
  if (!running.stdout) throw new Error(`${args[0]} did not start: ${running.stderr}`);
  return Object.assign(running, JSON.parse(running.stdout));
}

export const authorization = (token = TOKEN) => `Basic ${Buffer.from(`:${token}`).toString('base64')}`;

export async function startCluster(t, { timeout = 30 } = {}) {
  const startMaster = (port) =>
    serve(t, ['master', '--host', loopback(2), '--port', port, '--timeout', timeout]);
  let hosts = 2;
  const cluster = {
    master: await startMaster(0),
    /** A worker cannot see the files below `blindTo`. */
    addWorker({ blindTo, memory = '256MB' } = {}) {
      const args = [
        'worker',
        '--master',
        cluster.url,
        '--host',
        loopback(++hosts),
        '--threads',
        1,
        '--memory',
        memory,
      ];
      return serve(t, args, {
        env: blindTo && { HIDDEN_FOLDER: blindTo },
        node: blindTo && ['--require', join(import.meta.dirname, 'hide-folder.cjs')],
      });
    },
    async restartMaster(signal = 'SIGKILL') {
      cluster.master.kill(signal);
      await cluster.master.exited;
      cluster.master = await startMaster(new URL(cluster.url).port);
    },
    async status() {
      const headers = { authorization: authorization(), connection: 'close' };
      return (await fetch(`${cluster.master.statusUrl}status.json`, { headers })).json();
    },
    async worker({ id }) {
      return (await cluster.status()).workers.find((worker) => worker.id === id);
    },
  };
  cluster.url = cluster.master.url;
  return cluster;
}
