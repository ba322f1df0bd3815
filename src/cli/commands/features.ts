import { type Command, InvalidArgumentError, Option } from 'commander';
import { UsageError } from '../../errors.js';
import type { ReadOptions } from '../../formats/index.js';
import {
  featureColumns,
  type FeatureName,
  type FeatureOptions,
  features,
  heightAboveGround,
  rewritePoints,
  UNITS,
} from '../../pointcloud/index.js';
import {
  commaList,
  type JobFlags,
  printResult,
  readOptionsOf,
  runJob,
  wholeNumber,
  withJobOptions,
  withReadOptions,
  wroteText,
} from '../job.js';

interface FeatureFlags extends JobFlags, ReadOptions, Omit<FeatureOptions, 'columns'> {
  readonly only?: FeatureName[];
  readonly height?: boolean;
  readonly ground?: string;
  readonly overwrite?: boolean;
  readonly outFormat?: string;
}

function radii(text: string): number[] {
  const numbers = commaList(text).map(Number);
  if (numbers.every((radius) => radius > 0 && radius < Infinity)) return numbers;
  throw new InvalidArgumentError('It must be metres above 0, with commas between several.');
}

function run(input: string, output: string, flags: FeatureFlags): Promise<void> {
  const { radius, k, neighborhood, combine, thinned, only, ground } = flags;
  const { exclude, unit, tiling, precision, prefix } = flags;
  const common = { exclude, unit, tiling, precision, prefix };
  const recipe = { ...common, radius, k, neighborhood, combine, thinned, columns: only };
  const hasHeight = flags.height || ground !== undefined;
  const hasScales = !hasHeight || [radius, k, neighborhood, combine, thinned, only].some(Boolean);
  if (hasScales && !radius && !k) throw new UsageError('BAD_OPTION', 'Give --radius, in metres, or --k.');
  if (hasScales) featureColumns(recipe);

  return runJob(flags, async (session, signal) => {
    const options = {
      open: (path: string, reading: ReadOptions) => session.read(path, reading),
      reading: readOptionsOf(flags),
      writing: { format: flags.outFormat, overwrite: flags.overwrite },
      signal,
    };
    const result = await rewritePoints(session.context, input, output, options, (points) => {
      const raised = hasHeight ? heightAboveGround(points, { ...common, ground }) : points;
      return hasScales ? features(raised, recipe) : raised;
    });
    await printResult(flags, result, wroteText(result, 'row', output));
  });
}

export function declare(program: Command): void {
  const command = program
    .command('features')
    .description("Add the features of each point's neighbourhood, and its height above the ground.")
    .argument('<in>', 'a file, a folder, a glob or an address: all taken as one cloud')
    .argument('<out>', "one file; or a folder, such as out/ or 'out/*.parquet', for the same tiles")
    .option('--radius <metres>', 'one scale, or several such as 0.5,1,2', radii)
    .addOption(
      new Option('--k <n>', 'in place of --radius: the nearest points, such as 16 or 10,20,40')
        .argParser((text) => commaList(text).map(wholeNumber))
        .conflicts(['radius', 'neighborhood', 'thinned']),
    )
    .addOption(
      new Option('--neighborhood <shape>', 'with --radius (default: sphere)').choices([
        'sphere',
        'cube',
        'cylinder',
      ]),
    )
    .addOption(
      new Option('--combine <how>', 'several scales (default: stacked)').choices([
        'stacked',
        'optimal',
        'averaged',
      ]),
    )
    .option('--thinned', 'take voxel centroids for neighbours: fast at large radii, with other values')
    .option(
      '--only <features>',
      'the features to add, such as planarity,verticality (default: all)',
      commaList,
    )
    .option('--height', 'add height_above_ground and ground, by a ground filter')
    .option('--ground <sql>', "as --height, above these points: 'classification = 2'")
    .option(
      '--exclude <sql>',
      "points to leave out of all neighbourhoods, or 'false' (default: withheld and noise)",
    )
    .option('--prefix <text>', "goes in front of the new columns' names")
    .addOption(
      new Option('--precision <type>', 'of the new columns (default: float64)').choices([
        'float32',
        'float64',
      ]),
    )
    .addOption(new Option('--unit <unit>', 'of x, y and z, for files without a CRS').choices(UNITS))
    .addOption(
      new Option('--tiling <kind>', 'how the work is cut up (default: cells)').choices(['cells', 'slabs']),
    )
    .option('--out-format <name>', "the output's format, where its name does not tell")
    .option('--overwrite', 'replace an existing output');
  withJobOptions(withReadOptions(command)).action(run);
}
