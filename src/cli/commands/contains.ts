import type { Command } from 'commander';
import type { CountOptions } from '../../perception/index.js';
import type { Session } from '../../session/index.js';
import {
  type AnnotatedFlags,
  checkOutput,
  type InputPaths,
  openAnnotated,
  type OutputFlags,
  withAnnotatedInputs,
} from '../annotated.js';
import { printResult, runJob } from '../job.js';
import { matchOptionsOf } from '../match-options.js';

export type ContainsFlags = AnnotatedFlags & OutputFlags;

/** Runs the main job and prints its totals. */
export async function runContains(
  session: Session,
  paths: InputPaths,
  flags: ContainsFlags,
  signal: AbortSignal,
): Promise<void> {
  const { countPoints } = await import('../../perception/index.js');
  const { out, overwrite } = flags;
  const start = performance.now();
  const { points, volumes } = await openAnnotated(session, paths, flags);
  await checkOutput(flags);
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

export function declare(program: Command): void {
  const command = program
    .command('contains')
    .description('Count the points in each volume, and those in any.')
    .option('--out <file>', 'write a row for each volume: its own columns and points')
    .option('--overwrite', 'replace an existing output');
  withAnnotatedInputs(command).action((points: string, volumes: string | undefined, flags: ContainsFlags) =>
    runJob(flags, (session, signal) => runContains(session, [points, volumes], flags, signal)),
  );
}
