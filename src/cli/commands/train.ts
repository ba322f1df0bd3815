import { type Command, Option } from 'commander';
import { LEARNERS, RECIPE_NAMES, type TrainOptions } from '../../classify/contract.js';
import type { ReadOptions } from '../../formats/index.js';
import { countText } from '../../wording.js';
import { adaptiveText, classifyOptionsOf, withClassifierOptions } from '../classifier.js';
import {
  commaList,
  type JobFlags,
  printResult,
  readOptionsOf,
  runJob,
  wholeNumber,
  withJobOptions,
  withReadOptions,
} from '../job.js';
import { evaluationText, withClassOptions } from '../metrics.js';

interface TrainFlags extends JobFlags, ReadOptions, TrainOptions {
  readonly model: string;
  readonly overwrite?: boolean;
}

const listOrNone = (text: string): string[] => (['', 'none'].includes(text) ? [] : commaList(text));

function run(input: string, flags: TrainFlags): Promise<void> {
  const { label, recipe, learner, attributes, balanced, holdOut, noise, maxRows, seed, classes, ignore } =
    flags;
  const options = {
    label,
    recipe,
    learner,
    attributes,
    balanced,
    holdOut,
    noise,
    maxRows,
    seed,
    classes,
    ignore,
  };
  return runJob(flags, async (session, signal) => {
    const { trainToFile } = await import('../../classify/files.js');
    const points = await session.read(input, readOptionsOf(flags));
    const all = { ...options, ...classifyOptionsOf(flags, signal) };
    const { classifier, rows, heldOut } = await trainToFile(points, flags.model, flags.overwrite, all);
    const result = {
      rows,
      classes: classifier.classes,
      recipe: classifier.recipe,
      learner: classifier.learner,
      featureImportances: classifier.featureImportances,
      heldOut: heldOut && {
        area: heldOut.area ?? holdOut,
        ...heldOut.evaluation.toJSON(),
        adaptive: heldOut.adaptive,
      },
    };
    const scores = heldOut && [
      `Scores of a model that did not see the points where ${heldOut.area ?? (holdOut as string)}:`,
      await evaluationText(heldOut.evaluation),
      ...adaptiveText(heldOut.adaptive),
    ];
    const names = classifier.classes.map(({ code, name }) =>
      name === String(code) ? name : `${name} (${code})`,
    );
    const summary = `Wrote ${flags.model}: ${result.recipe} features and ${result.learner}, from ${countText(rows)} points of the classes ${names.join(', ')}.`;
    await printResult(flags, result, [...(scores ?? []), summary].join('\n'));
  });
}

export function declare(program: Command): void {
  const command = program
    .command('train')
    .description('Train a point classifier on labelled points, and score it on an area that it holds out.')
    .argument('<in>', 'a file, a folder, a glob or an address: all taken as one cloud')
    .requiredOption('--model <file>', 'the model file to write')
    .option('--label <column>', 'the class codes (default: classification)')
    .addOption(new Option('--recipe <name>', 'the features (default: stacked)').choices(RECIPE_NAMES))
    .addOption(
      new Option('--learner <kind>', 'the model (default: boosting for stacked, else forest)').choices(
        LEARNERS,
      ),
    )
    .option(
      '--attributes <names>',
      'columns to learn from, or none (default for stacked: intensity and returns)',
      listOrNone,
    )
    .option('--balanced', 'make all classes count equally, however rare')
    .option(
      '--hold-out <sql>',
      'score these points, and never learn from them (default: score a fifth, then learn from all)',
    )
    .option('--no-hold-out', 'score nothing')
    .option('--noise <codes>', 'the classes that are noise, or none (default: 7,18)', (text) =>
      listOrNone(text).map(wholeNumber),
    )
    .option('--max-rows <n>', 'learn from a sample of about so many points (default: 500000)', wholeNumber)
    .option('--seed <n>', 'of the sample and the forest (default: 0)', wholeNumber);
  withJobOptions(withReadOptions(withClassifierOptions(withClassOptions(command)))).action(run);
}
