import type { Command } from 'commander';
import { parseSize } from '../../session/index.js';
import { type JobFlags, printResult, wholeNumber } from '../job.js';
import { listenOptionsOf, onStopSignal, type ServingFlags, withServingOptions } from '../serving.js';

async function run(flags: ServingFlags & JobFlags & { readonly master: string }): Promise<void> {
  const { clientToken, startWorker } = await import('../../cluster/index.js');
  const { master } = flags;
  const worker = await startWorker({
    ...listenOptionsOf(flags),
    master,
    token: clientToken(master, flags.tokenFile),
    threads: flags.threads,
    memoryBytes: flags.memory === undefined ? undefined : parseSize(flags.memory),
  });
  let draining = false;
  onStopSignal(() => {
    if (draining) return worker.stop();
    draining = true;
    console.error('Finishing the running tasks. Another signal stops the worker at once.');
    worker.drain();
  });
  const { id, url, threads } = worker;
  await printResult(
    flags,
    { id, url, threads },
    `Worker ${id} joined ${master} with ${threads} thread${threads > 1 ? 's' : ''}`,
  );
  await worker.stopped;
}

export function declare(program: Command): void {
  const command = program
    .command('worker')
    .description("Run a worker for a cluster's master.")
    .requiredOption('--master <url>', "the master's address, such as ws://head:7077")
    .option('--threads <n>', 'how many tasks run at once (default: one for each core)', wholeNumber)
    .option('--memory <size>', "memory to use before spilling to disk (default: half of the machine's)");
  withServingOptions(command, '0').action(run);
}
