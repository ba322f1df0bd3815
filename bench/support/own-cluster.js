// Our own cluster, on this machine.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { ROOT } from './peers.js';

process.env.POINTFRAME_TOKEN = randomUUID();

/** Runs `use` with a master and two workers of one thread each, all in processes of their own. */
export async function withCluster(workerFlags, use) {
  const children = [];
  async function serve(...args) {
    const stdio = ['ignore', 'pipe', 'ignore'];
    const child = spawn(process.execPath, [join(ROOT, 'dist/cli/main.js'), ...args, '--json'], { stdio });
    children.push(child);
    return { pid: child.pid, ...JSON.parse(await once(child.stdout, 'data')) };
  }
  try {
    const master = await serve('master', '--port', '0');
    return await use(
      master,
      await Promise.all(
        [1, 2].map(() => serve('worker', '--master', master.url, '--threads', '1', ...workerFlags)),
      ),
    );
  } finally {
    for (const child of children.reverse()) await (child.kill(), once(child, 'exit'));
  }
}
