import { type Command, InvalidArgumentError } from 'commander';
import { printResult } from '../job.js';
import { listenOptionsOf, onStopSignal, type ServingFlags, withServingOptions } from '../serving.js';

function seconds(text: string): number {
  if (Number(text) >= 0.1 && Number(text) <= 86_400) return Number(text);
  throw new InvalidArgumentError('It must be from 0.1 to 86400 seconds.');
}

async function run(flags: ServingFlags & { readonly timeout?: number }): Promise<void> {
  const { masterToken, startMaster } = await import('../../cluster/index.js');
  const { token, file: tokenFile } = masterToken(flags.tokenFile);
  const master = await startMaster({ ...listenOptionsOf(flags), token, timeoutSeconds: flags.timeout });
  onStopSignal(() => master.close());
  const { url, statusUrl } = master;
  const lines = [
    `Master ready at ${url}`,
    `Status page: ${statusUrl} (any user name; the password is the token)`,
  ];
  if (tokenFile) lines.push(`The token is in ${tokenFile}`);
  await printResult(flags, { url, statusUrl, tokenFile }, lines.join('\n'));
}

export function declare(program: Command): void {
  withServingOptions(program.command('master').description("Run a cluster's master."), '7077')
    .option('--timeout <seconds>', 'give up a worker that is silent for this long (default: 10)', seconds)
    .action(run);
}
