import { type Command, InvalidArgumentError, Option } from 'commander';
import { UsageError } from '../../errors.js';
import type { ReadOptions } from '../../formats/index.js';
import { nearestPoints, pointsInRange } from '../../pointcloud/index.js';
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
  readonly sphere?: [number, number, number, number];
  readonly cuboid?: number[];
  readonly within?: string;
  readonly polygonCrs?: string;
  readonly near?: [number, number, number];
  readonly k?: number;
}

function numbersOf(text: string, counts: readonly number[], form: string): number[] {
  const numbers = commaList(text).map((item) =>
    item === '' ? NaN : Number(item.replace(/inf$/i, 'Infinity')),
  );
  if (counts.includes(numbers.length) && !numbers.some(Number.isNaN)) return numbers;
  throw new InvalidArgumentError(`It must be ${counts.join(' or ')} numbers: ${form}.`);
}

function parseBox(text: string): number[] {
  const box = numbersOf(text, [6], 'X0,Y0,Z0,X1,Y1,Z1');
  const axis = [0, 1, 2].find((at) => box[at] > box[at + 3]);
  if (axis === undefined) return box;
  throw new InvalidArgumentError(
    `Its corners are swapped: ${'xyz'[axis]} runs from ${box[axis]} down to ${box[axis + 3]}. The least corner comes first.`,
  );
}

function parseSphere(text: string): number[] {
  const sphere = numbersOf(text, [4], 'X,Y,Z,RADIUS');
  if (sphere.every(Number.isFinite) && sphere[3] >= 0) return sphere;
  throw new InvalidArgumentError('Its numbers must be finite, and its radius 0 or more.');
}

function parseCuboid(text: string): number[] {
  const cuboid = numbersOf(text, [7, 10], 'CX,CY,CZ,LENGTH,WIDTH,HEIGHT and then YAW or QW,QX,QY,QZ');
  if (!cuboid.every(Number.isFinite) || cuboid.slice(3, 6).some((size) => size < 0))
    throw new InvalidArgumentError('Its numbers must be finite, and its sizes 0 or more.');
  if (cuboid.length === 7 || cuboid.slice(6).some(Boolean)) return cuboid;
  throw new InvalidArgumentError('Its quaternion is zero.');
}

function run(path: string, flags: QueryFlags): Promise<void> {
  const { box, sphere, cuboid, within, polygonCrs, near, k = 1 } = flags;
  if (!box && !sphere && !cuboid && !within && !near) {
    throw new UsageError(
      'BAD_CALL',
      'Pass --box X0,Y0,Z0,X1,Y1,Z1, --sphere, --cuboid or --within; or --near X,Y,Z with --k N.',
    );
  }
  if (polygonCrs !== undefined && !within)
    throw new UsageError('BAD_OPTION', '--polygon-crs needs --within.');
  return runJob(flags, async (session, signal) => {
    const points = await session.read(path, readOptionsOf(flags));
    const volumes = within ? await session.readVolumes(within, { crs: polygonCrs }) : undefined;
    const found = near
      ? nearestPoints(points, near, k)
      : pointsInRange(points, { box, sphere, cuboid, volumes }, { signal });
    await emitRows(await found, flags, signal);
  });
}

const shape = (flags: string, description: string): Option =>
  new Option(flags, description).conflicts(['near', 'k']);

export function declare(program: Command): void {
  const command = program
    .command('query')
    .description(
      'Find the points in a box, a sphere, a cuboid, a polygon or a mesh, or the nearest to a place.',
    )
    .argument('<store>', 'a store; other files of points serve too, more slowly')
    .addOption(shape('--box <x0,y0,z0,x1,y1,z1>', 'the least corner and the greatest').argParser(parseBox))
    .addOption(shape('--sphere <x,y,z,radius>', 'the centre and the radius').argParser(parseSphere))
    .addOption(
      shape(
        '--cuboid <cx,cy,cz,l,w,h,yaw>',
        'the centre, the sizes, and a yaw in radians or qw,qx,qy,qz',
      ).argParser(parseCuboid),
    )
    .addOption(shape('--within <volumes>', 'GeoJSON, WKT, a mesh, or another file of volumes'))
    .option('--polygon-crs <crs>', "the polygons' CRS, whatever their file says")
    .option('--near <x,y,z>', 'the place to search from', (text) => numbersOf(text, [3], 'X,Y,Z'))
    .option('--k <n>', 'how many of the nearest points (default: 1)', wholeNumber)
    .option('--out <file>', 'write the points to a file, in the format of its extension')
    .option('--overwrite', 'replace the file if it exists')
    .option('--max-rows <n>', 'rows to print as a table (default: 100 on a terminal, else all)', wholeNumber);
  withJobOptions(withReadOptions(command)).action(run);
}
