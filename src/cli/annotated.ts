/** What the commands that join points to volumes share. */
import type { Command } from 'commander';
import type { ReadOptions } from '../formats/index.js';
import type { Inputs } from '../perception/index.js';
import type { Session } from '../session/index.js';
import { type JobFlags, readOptionsOf, withJobOptions, withReadOptions } from './job.js';
import { type MatchFlags, withMatchOptions } from './match-options.js';

export interface AnnotatedFlags extends JobFlags, ReadOptions, MatchFlags {
  readonly map?: string;
}

export interface OutputFlags {
  readonly out?: string;
  readonly overwrite?: boolean;
}

/** One path is a data set's folder. */
export type InputPaths = readonly [points: string, volumes: string | undefined];

export function withAnnotatedInputs(command: Command): Command {
  command
    .argument('<points>', "files of points, or a data set's folder")
    .argument('[volumes]', 'a table of cuboids or of vertices and faces, or meshes')
    .option('--map <file>', 'a JSON file that describes your own layout of boxes');
  return withReadOptions(withJobOptions(withMatchOptions(command)));
}

export async function openAnnotated(
  { context }: Session,
  paths: InputPaths,
  flags: AnnotatedFlags,
  labelledOnly = false,
): Promise<Inputs> {
  const { openInputs } = await import('../perception/index.js');
  return openInputs(context, paths, { ...readOptionsOf(flags), map: flags.map, labelledOnly });
}

/** A wrong output should fail before the job, not after it. */
export async function checkOutput({ out, overwrite }: OutputFlags): Promise<void> {
  if (out === undefined) return;
  const [{ writerFor }, { createFile }] = await Promise.all([
    import('../formats/index.js'),
    import('../storage/index.js'),
  ]);
  await writerFor(out, {});
  await (await createFile(out, { overwrite })).discard();
}
