/** Morton codes as values. The last four arguments are the grid: its origin and the size of a cell. */
import {
  type Allocator,
  type Column,
  type FixedColumn,
  fixedColumn,
  flatten,
  FLOAT64,
  INT64,
  POINT,
  structColumn,
  valueReader,
} from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { decodeMorton, encodeMorton, type MortonGrid } from '../../geometry/morton.js';
import { columnsIn, literal } from '../expression/index.js';
import { doublesOf } from '../volume-columns.js';
import type { FunctionDefinition, FunctionTable, Kernel } from './definition.js';

const UNIT_GRID = [0, 0, 0, 1].map((value) => literal(FLOAT64, value));

function gridOf(args: readonly Column[]): MortonGrid {
  const numbers = args.slice(-4).map((column) => valueReader(column)(0) as number);
  const [x, y, z, cellSize] = numbers;
  if (numbers.every(Number.isFinite) && cellSize > 0) return { origin: [x, y, z], cellSize };
  throw new QueryError(
    'WRONG_ARGUMENTS',
    `A Morton grid has a finite origin and a cell size above 0, not ${numbers.join(', ')}.`,
  );
}

const encodeKernel: Kernel = (args, length, allocator) => {
  const [x, y, z] = args.slice(0, 3).map((column) => doublesOf(column, allocator));
  const codes = allocator.take(BigInt64Array, length);
  encodeMorton(gridOf(args), x, y, z, codes);
  return fixedColumn(INT64, codes);
};

function decodeKernel(args: readonly Column[], length: number, allocator: Allocator): Column {
  const codes = (flatten(args[0], allocator) as FixedColumn).values as BigInt64Array;
  const [x, y, z] = [0, 1, 2].map(() => allocator.take(Float64Array, length));
  decodeMorton(gridOf(args), codes.subarray(0, length), x, y, z);
  return structColumn(
    POINT,
    length,
    [x, y, z].map((values) => fixedColumn(FLOAT64, values)),
  );
}

function onGrid(
  own: FunctionDefinition['parameters'],
  returns: typeof INT64 | typeof POINT,
): FunctionDefinition {
  return {
    parameters: [...own, FLOAT64, FLOAT64, FLOAT64, FLOAT64],
    required: own.length,
    canFail: true,
    resolve(args, site) {
      const grid = args.slice(own.length);
      if (grid.length === 0) return site.make([...args, ...UNIT_GRID], returns);
      if (grid.length === 4 && columnsIn(grid).length === 0) return site.make(args, returns);
      throw new QueryError(
        'WRONG_ARGUMENTS',
        `The grid of \`${site.name}\` is four constants: the x, y and z of its origin, and the size of a cell.`,
      );
    },
  };
}

const ENCODE = { ...onGrid(['numeric', 'numeric', 'numeric'], INT64), batch: () => encodeKernel };

export const MORTON: FunctionTable = {
  morton_encode: ENCODE,
  morton_decode: { ...onGrid([INT64], POINT), batch: () => decodeKernel },
  /** As a sort key, for which a null coordinate counts as NaN. */
  morton_key: { ...ENCODE, internal: true, handlesNull: true, canFail: false },
};
