import { type Command, InvalidArgumentError, Option } from 'commander';
import { UsageError } from '../../errors.js';
import type { ReadOptions, WriteOptions } from '../../formats/index.js';
import { convert, type ConvertOptions } from '../../pointcloud/index.js';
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

interface ConvertFlags
  extends
    JobFlags,
    ReadOptions,
    WriteOptions,
    Pick<ConvertOptions, 'where' | 'set' | 'rename' | 'toCrs' | 'splitBy' | 'tile'> {
  readonly clip?: string;
  readonly polygonCrs?: string;
  readonly thin?: number;
  readonly centroids?: boolean;
  readonly outFormat?: string;
}

function oneOrThree(text: string): number | number[] {
  const numbers = commaList(text).map((item) => (item === '' ? NaN : Number(item)));
  if (numbers.every(Number.isFinite) && [1, 3].includes(numbers.length))
    return numbers.length === 1 ? numbers[0] : numbers;
  throw new InvalidArgumentError('It must be one number, or three with commas between.');
}

function size(text: string): number {
  if (Number(text) > 0 && Number(text) < Infinity) return Number(text);
  throw new InvalidArgumentError('It must be a number above 0.');
}

/** Gathers a repeated option. The name ends at the first `=`, since SQL may have more. */
function pairsLike(example: string) {
  return (text: string, pairs: Record<string, string> = {}): Record<string, string> => {
    const [, name, value] = /^([^=]+)=(.+)$/s.exec(text.trim())?.map((part) => part.trim()) ?? [];
    if (!name) throw new InvalidArgumentError(`It must be like ${example}.`);
    if (Object.hasOwn(pairs, name)) throw new InvalidArgumentError(`${name} is given twice.`);
    return { ...pairs, [name]: value };
  };
}

function run(input: string, output: string, flags: ConvertFlags): Promise<void> {
  const { outFormat, overwrite, lasVersion, pointFormat, scale, offset, compression, storage } = flags;
  if (flags.centroids && flags.thin === undefined)
    throw new UsageError('BAD_OPTION', '--centroids needs --thin.');
  if (flags.polygonCrs !== undefined && flags.clip === undefined)
    throw new UsageError('BAD_OPTION', '--polygon-crs needs --clip.');
  return runJob(flags, async (session, signal) => {
    const result = await convert(session.context, input, output, {
      open: (path, options) => session.read(path, options),
      reading: readOptionsOf(flags),
      writing: { format: outFormat, overwrite, lasVersion, pointFormat, scale, offset, compression, storage },
      where: flags.where,
      set: flags.set,
      rename: flags.rename,
      clip:
        flags.clip === undefined
          ? undefined
          : await session.readVolumes(flags.clip, { crs: flags.polygonCrs }),
      toCrs: flags.toCrs,
      thin:
        flags.thin === undefined
          ? undefined
          : { size: flags.thin, keep: flags.centroids ? 'centroid' : 'first' },
      splitBy: flags.splitBy,
      tile: flags.tile,
      signal,
    });
    await printResult(flags, result, wroteText(result, 'row', output));
  });
}

export function declare(program: Command): void {
  const command = program
    .command('convert')
    .description('Convert files from any format to any other.')
    .argument('<in>', 'a file, a folder, a glob or an address')
    .argument('<out>', "one file; or a folder, such as out/ or 'out/*.laz', for the same tiles")
    .option('--where <sql>', 'keep the rows for which this is true')
    .option('--set <name=sql>', 'replace or add a column; may be repeated', pairsLike('z=z*0.3048'))
    .option('--rename <old=new>', 'rename a column; may be repeated', pairsLike('Easting=x'))
    .option('--clip <polygons>', 'keep the points in any of these: GeoJSON, WKT, or another file of volumes')
    .option('--polygon-crs <crs>', "the polygons' CRS, whatever their file says")
    .option('--to-crs <crs>', 'transform the coordinates: EPSG:4326, or WKT')
    .option('--thin <size>', 'keep the first point of each voxel of this side', size)
    .option('--centroids', "with --thin: move that point to the mean of its voxel's points")
    .addOption(
      new Option('--tile <size>', 'write a file for each square of this side')
        .argParser(size)
        .conflicts('splitBy'),
    )
    .option(
      '--split-by <column>',
      "write a folder for each value of this column, or of the polygons' property",
    )
    .option('--overwrite', 'replace an existing output')
    .optionsGroup('Writing:')
    .option('--out-format <name>', "the output's format, where its name does not tell")
    .option(
      '--las-version <version>',
      "LAS and LAZ: 1.0 to 1.4 (this and the next three: by default the source's)",
    )
    .option('--point-format <n>', 'LAS and LAZ: 0 to 10', wholeNumber)
    .option('--scale <steps>', 'LAS and LAZ: the step of the coordinates, such as 0.001', oneOrThree)
    .option('--offset <x,y,z>', 'LAS and LAZ: where the coordinates count from', oneOrThree)
    .addOption(
      new Option('--compression <codec>', 'Parquet and Arrow').choices(['snappy', 'zstd', 'gzip', 'none']),
    )
    .addOption(
      new Option('--storage <kind>', 'PLY and PCD').choices(['binary', 'text', 'big-endian', 'compressed']),
    );
  withJobOptions(withReadOptions(command)).action(run);
}
