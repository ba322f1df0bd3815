import type { Command } from 'commander';
import { formatOfPath } from '../../formats/index.js';
import type { ClassOptions } from '../../metrics/index.js';
import { type AnnotatedFlags, openAnnotated, withAnnotatedInputs } from '../annotated.js';
import { printResult, runJob, wroteText } from '../job.js';
import { matchOptionsOf } from '../match-options.js';
import { withClassOptions } from '../metrics.js';

interface LabelFlags extends AnnotatedFlags, ClassOptions {
  readonly out: string;
  readonly overwrite?: boolean;
  readonly objects?: boolean;
  readonly prefix?: string;
}

const NUMBERS_ONLY = ['las', 'laz', 'copc', 'pcd', 'ply'];

export function declare(program: Command): void {
  const command = program
    .command('label')
    .description('Give each point the class and id of its volume.')
    .requiredOption('--out <file>', 'where to write the points')
    .option('--overwrite', 'replace an existing output')
    .option('--objects', "write only the points of each cuboid, in that cuboid's own coordinates")
    .option('--prefix <text>', 'goes before the names of the new columns, class and id');
  withAnnotatedInputs(withClassOptions(command)).action(
    (points: string, volumes: string | undefined, flags: LabelFlags) =>
      runJob(flags, async (session, signal) => {
        const { labelPoints, objectPoints, sceneOfInputs, withCodes } =
          await import('../../perception/labels/index.js');
        const { out, overwrite, classes, ignore, prefix } = flags;
        const scene = sceneOfInputs(await openAnnotated(session, [points, volumes], flags));
        const options = { ...matchOptionsOf(flags), classes, ignore, prefix, signal };
        const labelled = await (flags.objects ? objectPoints : labelPoints)(scene, options);
        const coded = NUMBERS_ONLY.includes(formatOfPath(out)?.name ?? '')
          ? await withCodes(labelled.frame, scene, options)
          : undefined;
        const { rows } = await (coded ?? labelled).frame.write(out, { overwrite, signal });
        await labelled.warnIfApart({ signal });
        const lines = Object.entries(coded?.codes ?? {}).map(([code, name]) => `${code.padStart(6)} ${name}`);
        if (coded) lines.unshift('Its format holds no text, so the classes are codes:');
        const text = [wroteText({ rows }, 'point', out), ...lines].join('\n');
        await printResult(flags, { rows, ...(coded && { codes: coded.codes }) }, text);
      }),
  );
}
