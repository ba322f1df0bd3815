import type { Command } from 'commander';
import type { ReadOptions } from '../../formats/index.js';
import type { CountOptions } from '../../perception/index.js';
import type { Session } from '../../session/index.js';
import {
  type JobFlags,
  printResult,
  readOptionsOf,
  runJob,
  withJobOptions,
  withReadOptions,
} from '../job.js';
import { type MatchFlags, matchOptionsOf, withMatchOptions } from '../match-options.js';

export interface ContainsFlags extends JobFlags, ReadOptions, MatchFlags {
  readonly map?: string;
  readonly out?: string;
  readonly overwrite?: boolean;
}

/** Runs the main job and prints its totals. One path is a data set's folder. */
export async function runContains(
  { context }: Session,
  paths: readonly [points: string, volumes: string | undefined],
  flags: ContainsFlags,
  signal: AbortSignal,
): Promise<void> {
  const { countPoints, openInputs } = await import('../../perception/index.js');
  const { out, overwrite } = flags;
  const start = performance.now();
  const { points, volumes } = await openInputs(context, paths, { ...readOptionsOf(flags), map: flags.map });
  if (out !== undefined) await checkOutput(out, overwrite);
  const withCounts: CountOptions['withCounts'] =
    out === undefined ? undefined : (counts) => counts.write(out, { overwrite, signal });
  const totals = await countPoints(points, volumes, { ...matchOptionsOf(flags), signal, withCounts });
  const seconds = Math.round(performance.now() - start) / 1000;

  const lines = [
    ['points', totals.points],
    ['volumes', totals.volumes],
    ['pairs of a point and its volume', totals.pairs],
    ['points in at least one volume', totals.pointsInside],
  ].map(
    ([label, figure]) =>
      `${String(figure)
        .replace(/\B(?=(\d{3})+$)/g, ',')
        .padStart(14)} ${label}`,
  );
  await printResult(
    flags,
    { ...totals, seconds },
    [...lines, `${seconds.toFixed(2).padStart(14)} seconds`].join('\n'),
  );
}

/** A wrong output should fail before the job, not after it. */
async function checkOutput(path: string, overwrite: boolean | undefined): Promise<void> {
  const [{ writerFor }, { createFile }] = await Promise.all([
    import('../../formats/index.js'),
    import('../../storage/index.js'),
  ]);
  await writerFor(path, {});
  await (await createFile(path, { overwrite })).discard();
}

export function declare(program: Command): void {
  const command = program
    .command('contains')
    .description('Count the points in each volume, and those in any.')
    .argument('<points>', "files of points, or a data set's folder")
    .argument('[volumes]', 'a table of cuboids or of vertices and faces, or meshes')
    .option('--out <file>', 'write a row for each volume: its own columns and points')
    .option('--map <file>', 'a JSON file that describes your own layout of boxes')
    .option('--overwrite', 'replace an existing output');
  withReadOptions(withJobOptions(withMatchOptions(command))).action(
    (points: string, volumes: string | undefined, flags: ContainsFlags) =>
      runJob(flags, (session, signal) => runContains(session, [points, volumes], flags, signal)),
  );
}
