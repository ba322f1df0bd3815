import type { Command } from 'commander';
import type { ClassOptions } from '../../metrics/index.js';
import { type AnnotatedFlags, openAnnotated, withAnnotatedInputs } from '../annotated.js';
import { printResult, runJob } from '../job.js';
import { matchOptionsOf } from '../match-options.js';
import { withClassOptions } from '../metrics.js';

interface LabelFlags extends AnnotatedFlags, ClassOptions {
  readonly out: string;
  readonly overwrite?: boolean;
  readonly objects?: boolean;
  readonly prefix?: string;
}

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
        const { labelPoints, objectPoints, sceneOfInputs } = await import('../../perception/labels/index.js');
        const { out, overwrite, classes, ignore, prefix } = flags;
        const scene = sceneOfInputs(await openAnnotated(session, [points, volumes], flags));
        const options = { ...matchOptionsOf(flags), classes, ignore, prefix, signal };
        const labelled = await (flags.objects ? objectPoints : labelPoints)(scene, options);
        const { rows } = await labelled.frame.write(out, { overwrite, signal });
        await labelled.warnIfApart({ signal });
        await printResult(flags, { rows }, `Wrote ${rows.toLocaleString('en')} points to ${out}.`);
      }),
  );
}
