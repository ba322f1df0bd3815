import { type Command, Option } from 'commander';
import { UsageError } from '../../errors.js';
import type { ReadOptions } from '../../formats/index.js';
import { compactStore, type StoreOptions, vacuumStore, writeStore } from '../../pointcloud/index.js';
import { counted } from '../../wording.js';
import {
  type JobFlags,
  printResult,
  readOptionsOf,
  runJob,
  wholeNumber,
  withJobOptions,
  withReadOptions,
} from '../job.js';

interface IndexFlags extends JobFlags, ReadOptions, StoreOptions {
  readonly compact?: boolean;
  readonly vacuum?: boolean;
}

function run(first: string, second: string | undefined, flags: IndexFlags): Promise<void> {
  const { append, overwrite, compact, vacuum, curves, rowGroupRows, compression } = flags;
  if (second === undefined && (append || overwrite || !(compact || vacuum))) {
    throw new UsageError(
      'BAD_CALL',
      'Name the points and then the store. Only --compact and --vacuum take a store alone.',
    );
  }
  const store = second ?? first;
  return runJob(flags, async (session, signal) => {
    const options = { curves, rowGroupRows, compression, signal };
    const lines: string[] = [];
    let result = { rows: 0 };
    if (second !== undefined) {
      const written = await writeStore(await session.read(first, readOptionsOf(flags)), store, {
        ...options,
        append,
        overwrite,
      });
      lines.push(
        `Indexed ${counted(written.rows, 'point')}. ${store} holds ${counted(written.totalRows, 'point')}.`,
      );
      result = written;
    }
    if (compact) {
      const compacted = await compactStore(await session.read(store), options);
      lines.push(`Compacted ${counted(compacted.rows, 'point')}.`);
      if (!vacuum) lines.push('The old files stay for whoever reads them now, until you pass --vacuum.');
      if (second === undefined) result = compacted;
    }
    const removed = vacuum ? (await vacuumStore(store)).segments : undefined;
    if (removed !== undefined) lines.push(`Removed ${counted(removed, 'old segment')}.`);
    await printResult(flags, { ...result, removedSegments: removed }, lines.join('\n'));
  });
}

export function declare(program: Command): void {
  const command = program
    .command('index')
    .description('Build a store, in which boxes and neighbours are found at once.')
    .usage('[options] <in> <store>\n       pointframe index <store> --compact --vacuum')
    .argument('<in>', 'a file, a folder, a glob or an address')
    .argument('[store]', 'a folder, on disk or on S3')
    .option('--append', 'add the points to the store')
    .option('--overwrite', "replace the store's points")
    .option('--compact', 'sort all that has been appended into one segment')
    .option('--vacuum', 'remove the files that compaction has replaced')
    .optionsGroup('Writing:')
    .option('--curves <n>', 'keep 1 to 4 copies of the points, each along a curve of its own', wholeNumber)
    .option(
      '--row-group-rows <n>',
      "the most points in a row group (default: the store's, or 8192)",
      wholeNumber,
    )
    .addOption(
      new Option('--compression <codec>', "(default: the store's, or none)").choices([
        'snappy',
        'zstd',
        'gzip',
        'none',
      ]),
    );
  withJobOptions(withReadOptions(command)).action(run);
}
