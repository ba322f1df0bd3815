import { type Command, InvalidArgumentError, Option } from 'commander';
import { UsageError } from '../../errors.js';
import type { ReadOptions } from '../../formats/index.js';
import { nearestPoints, pointsInBox } from '../../pointcloud/index.js';
import {
  commaList,
  type JobFlags,
  readOptionsOf,
  runJob,
  wholeNumber,
  withJobOptions,
  withReadOptions,
} from '../job.js';
import { emitRows, type RowFlags } from '../rows.js';

interface QueryFlags extends JobFlags, ReadOptions, RowFlags {
  readonly box?: number[];
  readonly near?: [number, number, number];
  readonly k?: number;
}

function numbersOf(text: string, count: number, form: string): number[] {
  const numbers = commaList(text).map((item) =>
    item === '' ? NaN : Number(item.replace(/inf$/i, 'Infinity')),
  );
  if (numbers.length === count && !numbers.some(Number.isNaN)) return numbers;
  throw new InvalidArgumentError(`It must be ${count} numbers: ${form}.`);
}

function parseBox(text: string): number[] {
  const box = numbersOf(text, 6, 'X0,Y0,Z0,X1,Y1,Z1');
  const axis = [0, 1, 2].find((at) => box[at] > box[at + 3]);
  if (axis === undefined) return box;
  throw new InvalidArgumentError(
    `Its corners are swapped: ${'xyz'[axis]} runs from ${box[axis]} down to ${box[axis + 3]}. The least corner comes first.`,
  );
}

function run(path: string, flags: QueryFlags): Promise<void> {
  const { box, near, k = 1 } = flags;
  if (!box && !near)
    throw new UsageError('BAD_CALL', 'Pass --box X0,Y0,Z0,X1,Y1,Z1, or --near X,Y,Z with --k N.');
  return runJob(flags, async (session, signal) => {
    const points = await session.read(path, readOptionsOf(flags));
    await emitRows(await (near ? nearestPoints(points, near, k) : pointsInBox(points, box!)), flags, signal);
  });
}

export function declare(program: Command): void {
  const command = program
    .command('query')
    .description('Find the points in a box, or the nearest to a place.')
    .argument('<store>', 'a store; other files of points serve too, more slowly')
    .addOption(
      new Option('--box <x0,y0,z0,x1,y1,z1>', 'the least corner and the greatest')
        .argParser(parseBox)
        .conflicts(['near', 'k']),
    )
    .option('--near <x,y,z>', 'the place to search from', (text) => numbersOf(text, 3, 'X,Y,Z'))
    .option('--k <n>', 'how many of the nearest points (default: 1)', wholeNumber)
    .option('--out <file>', 'write the points to a file, in the format of its extension')
    .option('--overwrite', 'replace the file if it exists')
    .option('--max-rows <n>', 'rows to print as a table (default: 100 on a terminal, else all)', wholeNumber);
  withJobOptions(withReadOptions(command)).action(run);
}
