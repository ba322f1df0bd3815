import type { Command } from 'commander';
import { type ClassifyOptions, loadClassifier } from '../../classify/index.js';
import { UsageError } from '../../errors.js';
import type { ReadOptions, WriteOptions } from '../../formats/index.js';
import type { ClassOptions } from '../../metrics/index.js';
import { adaptiveText, classifyOptionsOf, percent, withClassifierOptions } from '../classifier.js';
import {
  type JobFlags,
  printResult,
  readOptionsOf,
  runJob,
  wholeNumber,
  withJobOptions,
  withReadOptions,
  wroteText,
} from '../job.js';
import { evaluationText, withClassOptions } from '../metrics.js';

interface ClassifyFlags extends JobFlags, ReadOptions, WriteOptions, ClassifyOptions, ClassOptions {
  readonly model: string;
  readonly truth?: string;
  readonly outFormat?: string;
}

async function run(input: string, output: string, flags: ClassifyFlags): Promise<void> {
  const { truth, classes, ignore, overwrite, lasVersion, pointFormat } = flags;
  if (truth === undefined && (classes ?? ignore))
    throw new UsageError(
      'BAD_OPTION',
      '--classes and --ignore apply to the labels that --truth names. The model has its own classes.',
    );
  const classifier = await loadClassifier(flags.model);
  await runJob(flags, async (session, signal) => {
    const { classifyFiles } = await import('../../classify/files.js');
    const options = classifyOptionsOf(flags, signal);
    const files = {
      open: (path: string, reading: ReadOptions) => session.read(path, reading),
      reading: readOptionsOf(flags),
      writing: { format: flags.outFormat, overwrite, lasVersion, pointFormat },
      signal,
    };
    const scoring = truth === undefined ? undefined : { truth, classes, ignore };
    const { scores, ...written } = await classifyFiles(
      session.context,
      classifier,
      [input, output],
      files,
      options,
      scoring,
    );
    const lines = [
      ...(scores ? [await evaluationText(scores.evaluation), ...adaptiveText(scores.adaptive)] : []),
      ...(written.switched === undefined
        ? []
        : [`${percent(written.switched)} of the points switched to averaged features.`]),
      wroteText(written, 'point', output),
    ];
    const figures = scores && { ...scores.evaluation.toJSON(), adaptive: scores.adaptive };
    await printResult(flags, { ...written, scores: figures }, lines.join('\n'));
  });
}

export function declare(program: Command): void {
  const command = program
    .command('classify')
    .description('Label points with a trained model: as `predicted`, and in LAS and LAZ also as their class.')
    .argument('<in>', 'a file, a folder, a glob or an address: all taken as one cloud')
    .argument('<out>', "one file; or a folder, such as out/ or 'out/*.laz', for the same tiles")
    .requiredOption('--model <file>', 'what train wrote')
    .option('--truth <column>', "also score the result against this column of the input's")
    .option('--out-format <name>', "the output's format, where its name does not tell")
    .option('--las-version <version>', "LAS and LAZ: 1.0 to 1.4 (default: the source's)")
    .option('--point-format <n>', 'LAS and LAZ: 0 to 10; class codes over 31 need 6 or more', wholeNumber);
  withJobOptions(withReadOptions(withClassifierOptions(withClassOptions(command)))).action(run);
}
