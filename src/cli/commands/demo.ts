import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { runJob, withJobOptions } from '../job.js';
import { type ContainsFlags, runContains } from './contains.js';

function demo({ out, ...flags }: ContainsFlags): Promise<void> {
  return runJob(flags, async (session, signal) => {
    const { writeDemoDrive } = await import('../../perception/index.js');
    const folder = out ?? mkdtempSync(join(tmpdir(), 'pointframe-demo-'));
    try {
      const { points, volumes } = await writeDemoDrive(session.context, folder, {
        overwrite: flags.overwrite,
        signal,
      });
      if (!flags.json)
        console.log('A simulated drive down a street, and the points in its annotated volumes:');
      await runContains(session, [points, volumes], flags, signal);
      if (flags.json) return;
      console.log(
        out
          ? `To run it again: pointframe contains ${points} ${volumes}`
          : 'Add --out DIR to keep its files.',
      );
    } finally {
      if (out === undefined) rmSync(folder, { recursive: true, force: true });
    }
  });
}

export function declare(program: Command): void {
  const command = program
    .command('demo')
    .description('Generate a seeded drive, and count the points in its volumes.')
    .option('--out <dir>', "keep the drive's files in this folder")
    .option('--overwrite', 'replace the files of an earlier demo');
  withJobOptions(command).action(demo);
}
