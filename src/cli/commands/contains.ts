import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ReadOptions } from '../../formats/index.js';
import type { CountOptions } from '../../perception/index.js';
import type { Session } from '../../session/index.js';
import {
  commaList,
  type JobFlags,
  printResult,
  readOptionsOf,
  runJob,
  withJobOptions,
  withReadOptions,
} from '../job.js';

export interface ContainsFlags extends JobFlags, ReadOptions, Pick<CountOptions, 'on' | 'method'> {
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
  const { out, overwrite, on, method } = flags;
  const start = performance.now();
  const { points, volumes } = await openInputs(context, paths, { ...readOptionsOf(flags), map: flags.map });
  if (out !== undefined) await checkOutput(out, overwrite);
  const withCounts: CountOptions['withCounts'] =
    out === undefined ? undefined : (counts) => counts.write(out, { overwrite, signal });
  const totals = await countPoints(points, volumes, { on, method, signal, withCounts });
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

function keyList(text: string): string[] {
  const keys = text === 'none' ? [] : commaList(text);
  if (keys.every((key) => /^[^=]+(=[^=]+)?$/.test(key))) return keys;
  throw new InvalidArgumentError(
    'It must be names or POINTS_NAME=VOLUMES_NAME with commas between, or none.',
  );
}

export function declare(program: Command): void {
  const command = program
    .command('contains')
    .description('Count the points in each volume, and those in any.')
    .argument('<points>', "files of points, or a data set's folder")
    .argument('[volumes]', 'a table of cuboids or of vertices and faces, or meshes')
    .option('--out <file>', 'write a row for each volume: its own columns and points')
    .option('--map <file>', 'a JSON file that describes your own layout of boxes')
    .option('--overwrite', 'replace an existing output')
    .option(
      '--on <keys>',
      "columns that must be equal: names, POINTS_NAME=VOLUMES_NAME, or none (default: timestamp, or a data set's log,frame)",
      keyList,
    )
    .addOption(
      new Option('--method <test>', 'force one test for every volume').choices(['auto', 'cuboid', 'raycast']),
    );
  withReadOptions(withJobOptions(command)).action(
    (points: string, volumes: string | undefined, flags: ContainsFlags) =>
      runJob(flags, (session, signal) => runContains(session, [points, volumes], flags, signal)),
  );
}
